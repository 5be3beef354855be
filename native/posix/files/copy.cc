#include "posix/files/copy.h"

#include "posix/files/inspect.h"
#include "posix/files/new_name.h"
#include "posix/files/open_file.h"
#include "posix/paths/held_base.h"

namespace posix_dirent {
namespace {

Status expect_regular(const Result<Stat>& stat) {
  if (!stat) return stat.error();
  return S_ISREG(stat->st_mode) ? Status(Ok{}) : Error{S_ISDIR(stat->st_mode) ? EISDIR : EINVAL};
}

// Opens the source, which must be a regular file. The stat avoids opening a device or a FIFO. If
// one is swapped in after it, the flags keep the open from blocking or taking a terminal.
Result<OpenFile> open_source(const Target& from, const StopFlag& stop) {
  if (const Status regular = expect_regular(stat_target(from, true)); !regular)
    return regular.error();
  Result<OpenFile> file = OpenFile::open(from, O_RDONLY | O_NONBLOCK | O_NOCTTY, 0, stop);
  // EWOULDBLOCK means that another process has a lease on the file. Only regular files have leases,
  // so it is safe to open it again and wait.
  if (file.code() == EWOULDBLOCK) return OpenFile::open(from, O_RDONLY | O_NOCTTY, 0, stop);
  return file;
}

// One copy in progress, from a source that is already open.
class Copy {
 public:
  Copy(OpenFile source, const Stat& stat, bool no_replace, const StopFlag& stop)
      : source_(std::move(source)),
        source_id_(FileId::of(stat)),
        source_mode_(stat.st_mode & (S_ISVTX | 0777)),
        no_replace_(no_replace),
        stop_(stop) {}

  Status to(const Target& target) {
    Status done = retry_after_estale(target, [&]() -> Status {
      Result<Target> held = hold_base(target);
      if (!held) return held.error();
      to_ = std::move(*held);
      return open(to_);
    });
    if (done && dest_) done = fill();
    if (done || was_dest_replaced()) created_.keep();
    return done;
  }

 private:
  // Opens or creates the destination as `dest_`. If the destination is the source itself, this
  // succeeds and leaves `dest_` closed.
  Status open(const Target& target) {
    const Result<Stat> found = no_replace_ ? Error{ENOENT} : stat_target(target, true);
    if (found.code() == ENOENT) {
      const Status created = create(target);
      if (created.code() != EEXIST || no_replace_) return created;
      return create_through_link(target);
    }
    if (found && FileId::of(*found) == source_id_) return Ok{};
    // After ENOTDIR or ELOOP the open fails too. Its error is used, since that is what node:fs
    // reports.
    if (!found && found.code() != ENOTDIR && found.code() != ELOOP) return found.error();
    return open_or_create(target);
  }

  Status open_or_create(const Target& target) {
    Result<OpenFile> file =
        OpenFile::open(target, O_WRONLY | O_CREAT | O_NOCTTY, source_mode_, stop_);
    dest_ = std::move(*file);
    return file.error();
  }

  // Creates the destination with O_EXCL. From here on, an abort waits for the outcome, so that the
  // caller does not hear of it before the new file has been removed again.
  Status create(const Target& target) {
    if (const Status goes_on = stop_.check_before_change(); !goes_on) return goes_on;
    if (!ends_in_removable_name(target.path) || target.path.back() == '/') {
      // No regular file can have such a name. The open is made only to get the kernel's error.
      return open_target(target, O_WRONLY | O_CREAT | O_EXCL, source_mode_).error();
    }
    Result<Location> end = locate_parent(target);
    if (!end) return end.error();
    Result<UniqueFd> fd =
        open_at(end->fd(), end->path(), O_WRONLY | O_CREAT | O_EXCL, source_mode_);
    if (!fd) return fd.error();
    remove_on_failure(std::move(*end));
    dest_ = OpenFile(std::move(*fd), stop_);
    return Ok{};
  }

  // Handles a name that stat found missing but O_EXCL found taken. Either it is a dangling link, or
  // another process has just created it. The open lets the kernel follow the link, under its own
  // security rules. The link is then followed again here, only to learn which name to remove if the
  // copy fails.
  Status create_through_link(const Target& target) {
    const Result<Stat> link = stat_target(target, false);
    const Status opened = open_or_create(target);
    if (!opened || !link || !S_ISLNK(link->st_mode)) return opened;
    TrailOptions options;
    options.follow = true;
    Result<Location> end =
        follow_trail(Trail(target.base.fd, target.base.confined), target.path, options);
    const Result<Stat> named =
        end ? stat_at(end->fd(), end->path(), AT_SYMLINK_NOFOLLOW) : end.error();
    const Result<Stat> made = dest_.stat();
    const bool is_new = made && S_ISREG(made->st_mode) && made->st_size == 0;
    if (is_new && named && FileId::of(*named) == FileId::of(*made))
      remove_on_failure(std::move(*end));
    return made.error();
  }

  void remove_on_failure(Location end) {
    dir_ = std::move(end.dir);
    created_.adopt(dir_.get(), std::move(end.name));
  }

  // Copies the content and sets the mode.
  Status fill() {
    const Result<Stat> stat = dest_.stat();
    if (!stat) return stat.error();
    if (created_) created_id_ = FileId::of(*stat);
    if (!created_ && FileId::of(*stat) == source_id_) return Ok{};
    if (!S_ISREG(stat->st_mode)) {
      const Status copied = dest_.copy_from(source_).error();
      return copied ? dest_.close() : copied;
    }
    mode_t mode = stat->st_mode & 07777;
    Status done = restrict_mode(mode);
    if (done) done = overwrite(stat->st_size);
    if (done.code() == EPERM && done.error().call == Call::kWrite && stat->st_size > 0) {
      const Result<Likeness> likeness = compare_with_dest();
      if (!likeness) return likeness.error();
      // The close of a file that was not written would repeat the EPERM, so it is not checked.
      if (*likeness == Likeness::kEqual) return change_mode(mode, source_mode_);
      done = *likeness == Likeness::kDifferent ? Ok{} : set_source_aside();
      if (done) done = truncate_and_write();
    }
    if (done) done = set_final_mode(mode);
    return done ? dest_.close() : done;
  }

  // The destination is overwritten first and truncated only at the end. So no data is lost even if
  // the source and the destination are one file with two inode numbers, as through a FUSE mirror.
  Status overwrite(uint64_t old_size) {
    const Result<uint64_t> size = dest_.copy_from(source_);
    if (!size || *size >= old_size) return size.error();
    return check([&] { return ::ftruncate(dest_.fd(), static_cast<off_t>(*size)); });
  }

  // Mounts of object stores, such as rclone's, refuse a write with EPERM unless the file has been
  // emptied. That would destroy a source that is the same file, so the two are compared first.
  Result<Likeness> compare_with_dest() {
    Result<OpenFile> other = open_source(to_, stop_);
    const Status ready = other ? source_.rewind() : other.error();
    return ready ? source_.compare_with(*other) : ready.error();
  }

  // If one file is the start of the other, they may still be one file, whose old size the mount has
  // cached. So the source is replaced by a private copy of it in /tmp, which has no name.
  Status set_source_aside() {
    Result<UniqueFd> fd = with_random_letters<16>([](const std::string& letters) {
      const std::string path = "/tmp/.posix-dirent-" + letters;
      Result<UniqueFd> made = open_at(AT_FDCWD, path.c_str(), O_RDWR | O_CREAT | O_EXCL, 0600);
      const Status unlinked =
          made ? check([&] { return ::unlinkat(AT_FDCWD, path.c_str(), 0); }) : Ok{};
      return unlinked ? std::move(made) : unlinked.error();
    });
    OpenFile aside(std::move(*fd), stop_);
    Status done = fd ? source_.rewind() : fd.error();
    if (done) done = aside.copy_from(source_).error();
    if (done) source_ = std::move(aside);
    return done;
  }

  Status truncate_and_write() {
    Status done = stop_.check();
    if (done) done = source_.rewind();
    if (done) done = dest_.rewind();
    if (done) done = check([&] { return ::ftruncate(dest_.fd(), 0); });
    return done ? overwrite(0) : done;
  }

  // Before the copy, permissions are only removed, so that nobody gains access to the old content.
  //
  // The owner keeps the right to write until the end, or a copy that fails could not be repeated.
  // That right is still removed for a moment, so that a refusal comes before anything is written.
  Status restrict_mode(mode_t& mode) {
    const bool loses_write = (mode & ~source_mode_ & S_IWUSR) != 0;
    const Status restricted = change_mode(mode, mode & source_mode_);
    if (!restricted || !loses_write) return restricted;
    mode |= S_IWUSR;
    const Status restored = check([&] { return ::fchmod(dest_.fd(), mode); });
    return is_refusal(restored.code()) ? Ok{} : restored;
  }

  Status set_final_mode(mode_t mode) {
    if ((mode & ~source_mode_ & S_IWUSR) != 0) {
      source_ = {};  // this frees an fd for the check
      if (const Status written = dest_.check_writes(); !written) return written;
    }
    return change_mode(mode, source_mode_);
  }

  // Changes the destination's mode from `mode` to `wanted`, and updates `mode`. If the change would
  // only add permissions, a refusal is ignored, since the file is then merely more private.
  Status change_mode(mode_t& mode, mode_t wanted) {
    if (mode == wanted) return Ok{};
    Status changed = stop_.check();
    if (changed) changed = check([&] { return ::fchmod(dest_.fd(), wanted); });
    const bool only_adds = (std::exchange(mode, wanted) & ~wanted) == 0;
    return only_adds && is_refusal(changed.code()) ? Ok{} : changed;
  }

  // Whether another process has put a different file at the name that this copy created. That file
  // must not be removed.
  bool was_dest_replaced() const {
    if (!created_id_) return false;
    // On FAT and exFAT under macOS, a file gets another inode number at its first write.
    const Result<FileId> current = dest_ ? identify(dest_.fd()) : Error{EBADF};
    const Result<Stat> named = stat_at(dir_.get(), created_.get(), AT_SYMLINK_NOFOLLOW);
    return named && FileId::of(*named) != (current ? *current : *created_id_);
  }

  OpenFile source_;
  const FileId source_id_;
  const mode_t source_mode_;
  const bool no_replace_;
  const StopFlag& stop_;

  Target to_;        // the destination, from a base that stays open, since `dir_` may borrow its fd
  DirRef dir_;       // the directory that holds `created_`
  NewName created_;  // the destination's name, if this copy created it
  std::optional<FileId> created_id_;
  OpenFile dest_;
};

}  // namespace

Status copy_file(const Target& from, const Target& to, bool no_replace, const StopFlag& stop) {
  const Status done =
      with_one_working_directory(from, to, [&](const Target& a, const Target& b) -> Status {
        Result<OpenFile> source = open_source(a, stop);
        const Result<Stat> stat = source ? source->stat() : source.error();
        if (const Status regular = expect_regular(stat); !regular) return regular;
        return Copy(std::move(*source), *stat, no_replace, stop).to(b);
      });
  return done.error().during({});
}

}  // namespace posix_dirent
