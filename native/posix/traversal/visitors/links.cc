#include "posix/traversal/visitors/links.h"

#include <algorithm>

#include "posix/files/inspect.h"
#include "posix/paths/realpath.h"
#include "posix/system/path.h"
#include "posix/traversal/common/vanishing.h"

namespace posix_dirent {
namespace {

// More links than this in a row are taken for a cycle. The kernel gives up much sooner.
constexpr int kLinksInCycle = 256;

// What `expand_links` gives for a path that leads to the base itself.
constexpr std::string_view kBaseItself = "./";

}  // namespace

Status LinkFollower::find_root() {
  const Result<std::string> path =
      expand_links(base_fd(), true, context_.root_target->path, kMostLinks);
  if (path) root_prefix_ = *path == kBaseItself ? "" : *path + "/";
  return path.error();
}

// Returns the path from the base to the entry `name` of `dir`. The links that led to `dir` are
// replaced by their targets, or else they would add up to the limit on links in one path.
std::string LinkFollower::path_from_base(const WalkNode& dir, std::string_view name) const {
  // The path is built backwards and then reversed, which avoids inserting at the front.
  std::string path(name.rbegin(), name.rend());
  const Node* node = &dir;
  for (; !node->is_root() && !node->is_link; node = node->parent) {
    path.append("/").append(node->name.rbegin(), node->name.rend());
  }
  const bool is_link = !node->is_root();
  const std::string& start = is_link ? static_cast<const WalkNode*>(node)->real_path : root_prefix_;
  path.append(is_link ? "/" : "").append(start.rbegin(), start.rend());
  std::reverse(path.begin(), path.end());
  return path;
}

void LinkFollower::follow(WalkNode& dir, int fd, Lookup& link) {
  Result<Stat> target = stat_target_of(dir, fd, link);
  // The link may have vanished with its directory, or its target may have just been replaced.
  if (may_be_gone(target.code()) && !is_not_found(target.code())) {
    if (stat_listed(context_, {dir, fd, link.name.data()}).code() == kVanished) return;
    target = stat_target_of(dir, fd, link);
  }
  if (target) {
    link.stat = *target;
    link.record.type = type_of(*target);
    link.record.error = {};
    link.is_followed = true;
  } else if (target.code() == ELOOP) {
    link.failure = explain_too_many_links(dir, fd, link).during(Call::kStat);
  } else if (!is_not_found(target.code())) {
    link.failure = target.error().during(Call::kStat);
  }
}

// In a confined walk, this also sets the `real_path` of a link to a directory.
Result<Stat> LinkFollower::stat_target_of(const WalkNode& dir, int fd, Lookup& link) const {
  if (!is_confined_) return stat_function_(fd, link.name.data(), 0);
  const std::string path = path_from_base(dir, link.name);
  const Result<Stat> target = stat_target(inside_base(path), true);
  if (!target || !S_ISDIR(target->st_mode)) return target;
  Result<std::string> real_path = expand_links(base_fd(), true, path, kMostLinks);
  if (!real_path) return real_path.error();
  link.real_path = std::move(*real_path);
  return target;
}

// The kernel says ELOOP of a cycle of links, which leads nowhere and is no error. But it says the
// same of a long chain, and of any link on a nosymfollow mount, and those hide a real target.
// Reading the links by hand tells these cases apart. Returns the error to raise, with code 0 for
// none.
Error LinkFollower::explain_too_many_links(const WalkNode& dir, int fd, const Lookup& link) const {
  const std::lock_guard lock(context_.spare_fd);
  const std::string path = is_confined_ ? path_from_base(dir, link.name) : std::string(link.name);
  const Result<std::string> end =
      expand_links(is_confined_ ? base_fd() : fd, is_confined_, path, kLinksInCycle);
  if (end.code() == ELOOP || is_not_found(end.code())) return {};
  return is_out_of_fds(end.code()) ? end.error() : Error{ELOOP};
}

// Some file systems give every directory the same inode number. So a match counts only if the
// entry's number differs from that of its own parent. Where it does not, the LoopGuard will end any
// loop.
bool LinkFollower::leads_to_ancestor(const WalkNode& dir, int fd, const Lookup& entry) {
  const FileId id = FileId::of(*entry.stat);
  if (!has_id_of_ancestor(dir, id)) return false;
  if (!entry.is_followed) return dir.id->file != id;
  // The parent of a confined base is out of reach, but the path has shown that this is the base.
  if (is_confined_ && entry.real_path == kBaseItself) return true;

  const Result<Stat> parent =
      is_confined_ ? stat_target(inside_base(std::string(split_last(entry.real_path).parent)), true)
                   : stat_at(fd, (std::string(entry.name) + "/..").c_str(), 0);
  if (!parent || FileId::of(*parent) != id) return true;
  // "/" really is its own parent.
  const Result<bool> is_slash = is_root_directory(*parent);
  return !is_slash || *is_slash;
}

// Whether `id` is that of `dir` or of one of its ancestors. Comparing it with all of them each time
// would take quadratic time in a deep tree. The index rules out nearly every id at once. But it
// also has directories of other branches, so a hit is confirmed by going up to the depth that it
// names.
bool LinkFollower::has_id_of_ancestor(const WalkNode& dir, FileId id) {
  Lock lock(mutex_);
  for (const auto* node = &dir; node != nullptr && !node->is_indexed;
       node = static_cast<const WalkNode*>(node->parent)) {
    index_.emplace(node->id->file.dev, node->id->file.ino, node->depth);
    node->is_indexed = true;
  }
  const auto first = index_.lower_bound({id.dev, id.ino, 0});
  if (first == index_.end()) return false;
  const auto [dev, ino, least_depth] = *first;
  lock.unlock();

  if (FileId{dev, ino} != id) return false;
  for (const Node* node = &dir; node != nullptr && node->depth >= least_depth;
       node = node->parent) {
    if (node->id->file == id) return true;
  }
  return false;
}

// Nothing below the directory is running any more, so its flag can be read without the mutex.
void LinkFollower::forget(const WalkNode& dir) {
  if (!dir.is_indexed) return;
  const Lock lock(mutex_);
  index_.erase(index_.find({dir.id->file.dev, dir.id->file.ino, dir.depth}));
}

}  // namespace posix_dirent
