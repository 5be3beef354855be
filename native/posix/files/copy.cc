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

// The first look spares a device or a FIFO the open. The flags cover one that is swapped in.
Result<OpenFile> open_source(const Target& from, const StopFlag& stop) {
  if (const Status regular = expect_regular(stat_target(from, true)); !regular)
    return regular.error();
  Result<OpenFile> file = OpenFile::open(from, O_RDONLY | O_NONBLOCK | O_NOCTTY, 0, stop);
  // Only the lease of a regular file gives this.
  if (file.code() == EWOULDBLOCK) return OpenFile::open(from, O_RDONLY | O_NOCTTY, 0, stop);
  return file;
}

class Copy {
 public:
  Copy(OpenFile source, const Stat& stat, bool no_replace, const StopFlag& stop)
      : source_(std::move(source)),
        id_(FileId::of(stat)),
        mode_(stat.st_mode & (S_ISVTX | 0777)),
        no_replace_(no_replace),
        stop_(stop) {}

  Status to(const Target& target) {
    Status done = stop_.check_before_change();
    if (done) done = until_undisturbed(true, [&] { return open(target); });
    if (done && dest_) done = fill();
    if (done || has_lost_name()) created_.keep();
    return done;
  }

 private:
  // Opens nothing if the destination is the source.
  Status open(const Target& target) {
    const Result<Stat> found = no_replace_ ? Error{ENOENT} : stat_target(target, true);
    if (found.code() == ENOENT) return create(target);
    if (found && FileId::of(*found) == id_) return Ok{};
    // After these two the open fails too, and it gives the reason that node:fs does.
    if (!found && found.code() != ENOTDIR && found.code() != ELOOP) return found.error();
    Result<OpenFile> file = OpenFile::open(target, O_WRONLY | O_CREAT | O_NOCTTY, mode_, stop_);
    dest_ = std::move(*file);
    return file.error();
  }

  // A dangling link is followed by hand, so that the name that is made is known.
  Status create(const Target& target) {
    TrailOptions options;
    options.follow = !no_replace_;
    options.slash_means_follow = false;
    Result<Location> end =
        follow_trail(Trail(target.base.fd, target.base.confined), target.path, options);
    if (!end) return end.error();
    if (end->trailing_slash) return Error{EISDIR};
    Result<UniqueFd> fd = open_at(end->fd(), end->path(), O_WRONLY | O_CREAT | O_EXCL, mode_);
    if (!fd) return fd.code() == EEXIST && !no_replace_ ? Error{EAGAIN} : fd.error();
    dir_ = std::move(end->dir);
    created_.adopt(dir_.get(), std::move(end->name));
    dest_ = OpenFile(std::move(*fd), stop_);
    return Ok{};
  }

  // The old content is written over, and cut off only at the end. So nothing is lost even if the
  // two are one file under different numbers, as through a FUSE mirror.
  Status fill() {
    const Result<Stat> stat = dest_.stat();
    if (!stat) return stat.error();
    if (created_) created_id_ = FileId::of(*stat);
    if (!created_ && FileId::of(*stat) == id_) return Ok{};
    const bool is_regular = S_ISREG(stat->st_mode);
    const mode_t had = stat->st_mode & 07777;
    if (is_regular && had != mode_) {
      const Status changed = check([&] { return ::fchmod(dest_.fd(), mode_); });
      const bool is_harmless = is_refusal(changed.code()) && (had & ~mode_) == 0;
      if (!changed && !is_harmless) return changed;
    }
    const Result<uint64_t> size = dest_.copy_from(source_);
    Status done = size.error();
    if (done && is_regular && static_cast<uint64_t>(stat->st_size) > *size) {
      done = check([&] { return ::ftruncate(dest_.fd(), static_cast<off_t>(*size)); });
    }
    return done ? dest_.close() : done;
  }

  // Whether somebody has put another file where the new one was.
  bool has_lost_name() const {
    if (!created_id_) return false;
    const Result<Stat> named = stat_at(dir_.get(), created_.get(), AT_SYMLINK_NOFOLLOW);
    return named && FileId::of(*named) != *created_id_;
  }

  OpenFile source_;
  const FileId id_;
  const mode_t mode_;
  const bool no_replace_;
  const StopFlag& stop_;

  DirRef dir_;
  NewName created_;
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
        const Result<Target> dest = hold_base(b);
        if (!dest) return dest.error();
        return Copy(std::move(*source), *stat, no_replace, stop).to(*dest);
      });
  return done.error().during({});
}

}  // namespace posix_dirent
