#include "posix/files/draft.h"

#include <cstdio>

#include "posix/files/permissions.h"
#include "posix/platform/platform.h"

namespace posix_dirent {
namespace {

bool is_link_refused(int code) { return is_refusal(code) || code == EXDEV || code == EMLINK; }

}  // namespace

Status Draft::begin(const Target& target) {
  if (target.path.size() > kMaxPath) return Error{ENAMETOOLONG};
  const Status created = despite_stale_names(target, [&] { return create(target); });
  return created && old_ ? prepare_for_attributes(file_.fd(), *old_) : created;
}

// The directory is held, so that nothing is left behind if it is moved meanwhile.
Status Draft::create(const Target& target) {
  if (const Status goes_on = stop_.check(); !goes_on) return goes_on;
  const SplitPath split = split_last(target.path);
  name_ = split.name;
  const Target parent{target.base, split.parent.empty() ? "." : std::string(split.parent)};
  Result<UniqueFd> dir = open_target(parent, kReadDirectory);
  can_sync_dir_ = dir.code() != EACCES;
  if (!can_sync_dir_) dir = open_target(parent, kSearchDirectory);
  if (!dir) return dir.error();
  dir_ = std::move(*dir);

  if (const Status seen = look_at_old(); !seen) return seen;
  Result<UniqueFd> nameless = platform::create_nameless(dir_.get(), first_mode());
  if (!nameless) return nameless.error();
  if (!*nameless) return create_hidden();
  file_ = OpenFile(std::move(*nameless), stop_);
  return Ok{};
}

// If the old file has gone since the last look, what was seen then still holds.
Status Draft::look_at_old() {
  const auto look = mode_ || is_exclusive_ ? platform::read_stat_only : platform::read_attributes;
  Result<platform::Attributes> found =
      until_undisturbed(true, [&] { return look(dir_.get(), name_.c_str()); });
  if (!found) return found.code() == ENOENT ? Status(Ok{}) : found.error();
  const mode_t type = found->stat.st_mode;
  if (is_exclusive_) return Error{EEXIST};
  if (S_ISDIR(type)) return Error{EISDIR};
  // A file in place of /dev/null would break the system.
  if (S_ISCHR(type) || S_ISBLK(type)) return Error{ENOTSUP};
  replaces_ = true;
  if (!S_ISREG(type) || mode_) return Ok{};
  // Its owner would get the new content, which a write in place may be kept from.
  if (const Status may = platform::check_may_overwrite(dir_.get(), found->stat); !may) return may;
  is_like_old_ = is_like_old_ && have_same_attributes(*old_, *found);
  old_ = std::move(*found);
  return Ok{};
}

// The old file's permissions may change during a long write, or a long sync.
Status Draft::follow_old(int fd) {
  const Status seen = look_at_old();
  if (!seen || !old_ || std::exchange(is_like_old_, true)) return seen;
  return take_attributes(fd, *old_);
}

mode_t Draft::first_mode() const { return old_ ? mode_for_any_owner(*old_) : mode_.value_or(0666); }

template <class Make>
Status Draft::take_hidden_name(Make make) {
  return with_random_letters<16>([&](const std::string& letters) {
    std::string name = "." + letters + ".tmp";
    const Status made = make(name.c_str());
    if (made) hidden_.adopt(dir_.get(), std::move(name));
    return made;
  });
}

Status Draft::create_hidden() {
  return take_hidden_name([&](const char* name) -> Status {
    Result<UniqueFd> fd = open_at(dir_.get(), name, O_WRONLY | O_CREAT | O_EXCL, first_mode());
    file_ = OpenFile(std::move(*fd), stop_);
    return fd.error();
  });
}

Status Draft::commit() {
  const Status done = hidden_ ? publish_hidden() : publish_nameless();
  if (!done || !can_sync_dir_) return done;
  const Status synced = platform::sync(dir_.get());
  // Some systems say EBADF of any fd that is not open for writing.
  if (is_refusal(synced.code()) || synced.code() == EBADF) return Ok{};
  return synced.error().during(Call::kFsync);
}

Status Draft::seal() {
  Status done = stop_.check();
  if (done) done = follow_old(file_.fd());
  if (done) done = file_.sync();
  if (done) done = follow_old(file_.fd());
  if (done) done = file_.close();
  return done ? stop_.check_before_change() : done;
}

Status Draft::publish_nameless() {
  // With a second fd to link by, a close that fails does so while there is still no name.
  Result<UniqueFd> nameless = duplicate(file_.fd());
  if (const Status sealed = nameless ? seal() : nameless.error(); !sealed) return sealed;
  const auto link = [&](const char* name) -> Status {
    return platform::link_nameless(nameless->get(), dir_.get(), name).error().during(Call::kLink);
  };
  Status linked = link(name_.c_str());
  // A link cannot replace, so the complete file has a hidden name for a moment.
  if (linked.code() == EEXIST && !is_exclusive_) linked = take_hidden_name(link);
  if (linked) {
    // Without a journal, the disk would still say that the file has no link.
    Status done = platform::sync(nameless->get()).error().during(Call::kFsync);
    if (done && hidden_) done = follow_old(nameless->get());
    return done && hidden_ ? rename_hidden() : done;
  }
  if (!is_link_refused(linked.code())) return linked;

  // A security module can refuse what create_nameless saw no objection to. The content is not lost.
  OpenFile source(std::move(*nameless), stop_);
  Status done = check([&] { return ::lseek(source.fd(), 0, SEEK_SET); });
  is_like_old_ = false;
  if (done) done = create_hidden();
  if (done) done = file_.copy_from(source).error();
  return done ? publish_hidden() : done;
}

Status Draft::publish_hidden() {
  if (const Status sealed = seal(); !sealed) return sealed;
  if (!is_exclusive_) return rename_hidden();

  const int dir = dir_.get();
  const Status linked = check([&] { return ::linkat(dir, hidden_.get(), dir, name_.c_str(), 0); });
  if (linked) return hidden_.unlink();
  if (!is_link_refused(linked.code())) return linked.error().during(Call::kLink);
  const Status renamed = platform::rename_specially(dir, hidden_.get(), dir, name_.c_str(),
                                                    platform::Rename::kNoReplace);
  if (renamed) hidden_.keep();
  return Error{is_refusal(renamed.code()) ? ENOTSUP : renamed.code(), Call::kRename};
}

Status Draft::rename_hidden() {
  const int dir = dir_.get();
  const Status renamed = check([&] { return ::renameat(dir, hidden_.get(), dir, name_.c_str()); });
  // The SMB client removes the old file to make way, and can then fail all the same. One that is
  // open keeps its name until it is closed, but has no link.
  const auto may_have_gone = [&] {
    const Result<Stat> old = stat_at(dir, name_.c_str(), AT_SYMLINK_NOFOLLOW);
    return !old || old->st_nlink == 0;
  };
  if (!renamed && replaces_ && may_have_gone() &&
      stat_at(dir, hidden_.get(), AT_SYMLINK_NOFOLLOW).code() != ENOENT) {
    kept_name_ = hidden_.get();
  }
  if (renamed || !kept_name_.empty()) hidden_.keep();
  return renamed.error().during(Call::kRename);
}

}  // namespace posix_dirent
