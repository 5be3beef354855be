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
  const Status created = retry_after_estale(target, [&] { return create(target); });
  return created && old_ ? prepare_for_attributes(file_.fd(), *old_) : created;
}

// Opens the parent directory and creates the new file in it. The directory stays open, so the new
// file can still be renamed or removed if the directory is moved during the write.
Status Draft::create(const Target& target) {
  if (const Status goes_on = stop_.check(); !goes_on) return goes_on;
  const SplitPath split = split_last(target.path);
  name_ = split.name;
  const Target parent{target.base, split.parent.empty() ? "." : std::string(split.parent)};
  Result<UniqueFd> dir = open_target(parent, kReadDirectory);
  can_sync_dir_ = !is_denial(dir.code());
  if (!can_sync_dir_) dir = open_target(parent, kSearchDirectory);
  if (!dir) return dir.error();
  dir_ = std::move(*dir);

  if (const Status seen = read_old_attributes(); !seen) return seen;
  Result<UniqueFd> nameless = platform::create_nameless(dir_.get(), initial_mode());
  if (!nameless) return nameless.error();
  if (!*nameless) return create_hidden();
  file_ = OpenFile(std::move(*nameless), stop_);
  return Ok{};
}

// Checks that whatever is at `name_` may be replaced, and records its attributes in `old_` if they
// are to be copied. If the old file has gone since the last call, the attributes from then are
// kept.
Status Draft::read_old_attributes() {
  const auto read = mode_ || is_exclusive_ ? platform::read_stat_only : platform::read_attributes;
  Result<platform::Attributes> found =
      retry_on_eagain(true, [&] { return read(dir_.get(), name_.c_str()); });
  if (!found) return found.code() == ENOENT ? Status(Ok{}) : found.error();
  const mode_t type = found->stat.st_mode;
  if (is_exclusive_) return Error{EEXIST};
  if (S_ISDIR(type)) return Error{EISDIR};
  // Devices are never replaced. A regular file in place of /dev/null would break the system.
  if (S_ISCHR(type) || S_ISBLK(type)) return Error{ENOTSUP};
  replaces_ = true;
  if (!S_ISREG(type) || mode_) return Ok{};
  // The new file is given to the old one's owner, who can then read the content. Where the kernel
  // would forbid a write in place for that reason, this write is refused too.
  if (const Status may = platform::check_may_overwrite(dir_.get(), found->stat); !may) return may;
  has_old_attributes_ = has_old_attributes_ && have_same_attributes(*old_, *found);
  old_ = std::move(*found);
  return Ok{};
}

// Reads the old file's attributes again, and gives them to `fd` unless it already has them. This is
// called more than once, because the permissions may change during a long write or a long sync.
Status Draft::apply_old_attributes(int fd) {
  const Status seen = read_old_attributes();
  if (!seen || !old_ || std::exchange(has_old_attributes_, true)) return seen;
  return take_attributes(fd, *old_);
}

mode_t Draft::initial_mode() const {
  return old_ ? mode_for_any_owner(*old_) : mode_.value_or(0666);
}

// Calls `make` with a random hidden name, and records that name in `hidden_` if it succeeds.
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
    Result<UniqueFd> fd = open_at(dir_.get(), name, O_WRONLY | O_CREAT | O_EXCL, initial_mode());
    file_ = OpenFile(std::move(*fd), stop_);
    return fd.error();
  });
}

Status Draft::commit() {
  const Status done = hidden_ ? publish_hidden() : publish_nameless();
  if (!done || !syncs_ || !can_sync_dir_) return done;
  const Status synced = platform::sync(dir_.get());
  // On some systems, fsync fails with EBADF on any fd that is not open for writing, and a directory
  // never is.
  if (is_refusal(synced.code()) || synced.code() == EBADF) return Ok{};
  return synced.error().during(Call::kFsync);
}

// Syncs the new file, if the write is to be durable. The old file's permissions may change while
// that takes its time.
Status Draft::sync_file(int fd) {
  if (!syncs_) return Ok{};
  const Status synced = platform::sync(fd).error().during(Call::kFsync);
  return synced ? apply_old_attributes(fd) : synced;
}

// Completes the new file, up to the point where it can be given its final name.
Status Draft::sync_and_close() {
  Status done = stop_.check();
  if (done) done = apply_old_attributes(file_.fd());
  if (done) done = sync_file(file_.fd());
  if (done) done = file_.close();
  return done ? stop_.check_before_change() : done;
}

Status Draft::publish_nameless() {
  // The file is linked through a second fd, so that the first can be closed beforehand. If that
  // close reports a failed write, the file has no name yet.
  Result<UniqueFd> nameless = duplicate(file_.fd());
  if (const Status closed = nameless ? sync_and_close() : nameless.error(); !closed) return closed;
  const auto link = [&](const char* name) -> Status {
    return platform::link_nameless(nameless->get(), dir_.get(), name).error().during(Call::kLink);
  };
  // An append-only directory allows no rename, so there the file is linked under its final name.
  const bool can_rename = replaces_ || !platform::is_append_only(dir_.get());
  const Status linked = can_rename ? take_hidden_name(link) : link(name_.c_str());
  if (linked) {
    // The file is synced again. On a file system without a journal, the link count on disk would
    // otherwise stay 0.
    const Status synced = can_rename ? sync_file(nameless->get()) : Ok{};
    const Status named = synced && can_rename ? give_final_name() : synced;
    // Where the directory cannot be synced, a journal still commits the new name with the file.
    const bool syncs_last = named && syncs_ && !(can_rename && can_sync_dir_);
    return syncs_last ? platform::sync(nameless->get()).error().during(Call::kFsync) : named;
  }
  if (!is_link_refused(linked.code())) return linked;

  // A security module can refuse the real link although the trial in create_nameless passed. The
  // content is then copied to a new file with a hidden name, so that it is not lost.
  OpenFile source(std::move(*nameless), stop_);
  Status done = source.rewind();
  has_old_attributes_ = false;
  if (done) done = create_hidden();
  if (done) done = file_.copy_from(source).error();
  return done ? publish_hidden() : done;
}

Status Draft::publish_hidden() {
  const Status closed = sync_and_close();
  return closed ? give_final_name() : closed;
}

Status Draft::give_final_name() {
  if (is_exclusive_) return take_free_name();
  const Status renamed = rename_hidden();
  // A sandbox may let files be made, but not renamed or removed.
  return is_denial(renamed.code()) && !replaces_ && link_hidden() ? Ok{} : renamed;
}

// Gives the file its final name by a link. If the hidden name may not be removed, it stays.
Status Draft::link_hidden() {
  const int dir = dir_.get();
  const Status linked = check([&] { return ::linkat(dir, hidden_.get(), dir, name_.c_str(), 0); });
  if (!linked) return linked.error().during(Call::kLink);
  const Status unlinked = hidden_.unlink();
  return is_refusal(unlinked.code()) ? Ok{} : unlinked;
}

// Moves the file to its final name, or fails with EEXIST if that is taken. There are two ways to do
// that atomically, and many file systems have only one: a rename with kNoReplace, and a link.
Status Draft::take_free_name() {
  const int dir = dir_.get();
  const auto rename = [&]() -> Status {
    const Status renamed = platform::rename_specially(dir, hidden_.get(), dir, name_.c_str(),
                                                      platform::Rename::kNoReplace);
    if (renamed) hidden_.keep();
    return Error{is_refusal(renamed.code()) ? ENOTSUP : renamed.code(), Call::kRename};
  };
  const bool renames_first = platform::can_trust_no_replace(dir);
  if (renames_first) {
    if (const Status renamed = rename(); renamed.code() != ENOTSUP) return renamed;
  }
  const Status linked = link_hidden();
  if (linked.error().call != Call::kLink || !is_link_refused(linked.code())) return linked;
  return renames_first ? Error{ENOTSUP, Call::kRename} : rename();
}

Status Draft::rename_hidden() {
  const int dir = dir_.get();
  const Status renamed = check([&] { return ::renameat(dir, hidden_.get(), dir, name_.c_str()); });
  // The SMB client removes the old file to make way for a rename, and the rename can then still
  // fail. The new file is kept in that case, since it may be the only copy. If the old file is open
  // somewhere, it keeps its name until it is closed, but its link count is 0.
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
