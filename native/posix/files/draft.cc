#include "posix/files/draft.h"

#include <cstdio>

#include "posix/files/permissions.h"
#include "posix/system/platform.h"

namespace posix_dirent {
namespace {

bool is_link_refused(int code) { return is_refusal(code) || code == EXDEV || code == EMLINK; }

}  // namespace

// The directory is held, so that nothing is left behind if it is moved meanwhile.
Status Draft::begin(const Target& target) {
  if (target.path.size() > kMaxPath) return Error{ENAMETOOLONG};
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
  const auto look = mode_ || is_exclusive_ ? platform::stat_alone : platform::read_attributes;
  Result<platform::Attributes> found =
      until_undisturbed(true, [&] { return look(dir_.get(), name_.c_str()); });
  if (!found) return found.code() == ENOENT ? Status(Ok{}) : found.error();
  const mode_t type = found->stat.st_mode;
  if (is_exclusive_) return Error{EEXIST};
  if (S_ISDIR(type)) return Error{EISDIR};
  // A file in place of /dev/null would break the system.
  if (S_ISCHR(type) || S_ISBLK(type)) return Error{ENOTSUP};
  if (S_ISREG(type) && !mode_) old_ = std::move(*found);
  return Ok{};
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
  // The old file's permissions may have changed during a long write.
  Status done = look_at_old();
  if (done) done = hidden_ ? publish_hidden() : publish_nameless();
  if (!done || !can_sync_dir_) return done;
  const Status synced = platform::sync(dir_.get());
  // Some systems say EBADF of any fd that is not open for writing.
  if (is_refusal(synced.code()) || synced.code() == EBADF) return Ok{};
  return synced.error().during(Call::kFsync);
}

Status Draft::seal() {
  Status done = stop_.check();
  if (done && old_) done = take_attributes(file_.fd(), *old_);
  if (done) done = file_.sync();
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
  // A link cannot replace, so the complete file has a hidden name for the length of one call.
  if (linked.code() == EEXIST && !is_exclusive_) linked = take_hidden_name(link);
  if (hidden_) return rename_hidden();
  if (!is_link_refused(linked.code())) return linked;

  // A security module can refuse what create_nameless saw no objection to. The content is not lost.
  OpenFile source(std::move(*nameless), stop_);
  Status done = check([&] { return ::lseek(source.fd(), 0, SEEK_SET); });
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
  if (renamed) hidden_.keep();
  return renamed.error().during(Call::kRename);
}

}  // namespace posix_dirent
