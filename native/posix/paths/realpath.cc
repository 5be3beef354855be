#include "posix/paths/realpath.h"

#include "posix/paths/canonicalizer.h"
#include "posix/paths/fd_path.h"
#include "posix/paths/held_base.h"
#include "posix/paths/plain_path.h"
#include "posix/platform/platform.h"
#include "posix/system/path.h"

namespace posix_dirent {
namespace {

// The real path of a base that is open as `fd`. A base that was given as a path is resolved by that
// path. This avoids climbing "..", which needs read permission on the base's ancestors.
Result<std::string> name_base(const Base& base, int fd) {
  return base.path ? real_path({Base::at(base.fd), *base.path}, false) : directory_path(fd);
}

// Like name_base, but the name is certain to lead to the same directory as `fd`. A base that was
// given as a path need not: the kernel follows a link such as /proc/1/root into another mount
// namespace, whereas its text leads to a directory in this one.
Result<std::string> name_open_base(const Base& base, int fd) {
  if (!base.path) return directory_path(fd);
  const Result<Stat> stat = stat_fd(fd);
  std::optional<std::string> path = stat ? verified_path(fd, *stat) : std::nullopt;
  return path && !is_on_other_mount(fd, *path) ? Result(std::move(*path)) : Error{ENOENT};
}

// The directory from which the names after `name`, the real path of the base, are looked up. If
// that path may lead to another mount than `fd` is on, it is the path that counts, as for
// realpath(3).
Result<DirRef> start_for(const Base& base, int fd, const std::string& name) {
  const bool may_differ = base.path ? name != *base.path : is_on_other_mount(fd, name);
  if (!may_differ) return DirRef(fd);
  Result<UniqueFd> named = open_target({{}, name}, kSearchDirectory);
  // A relative base can be below a directory that may not be searched.
  if (is_denial(named.code())) return DirRef(fd);
  if (!named) return named.error();
  // The name may have been given to another directory by now, which a confined call must not enter.
  if (base.confined) {
    const Result<FileId> expected = identify(fd);
    const Result<FileId> found = expected ? identify(named->get()) : expected;
    if (!found || *found != *expected) return found ? Error{ENOENT} : found.error();
  }
  return DirRef(std::move(*named));
}

Result<std::string> canonicalize(const Target& target, int base, bool allow_missing) {
  const bool absolute = is_absolute(target.path);
  const Result<std::string> start = absolute ? std::string("/") : name_base(target.base, base);
  if (!start) return start.error();
  const Result<DirRef> dir = absolute ? DirRef(base) : start_for(target.base, base, *start);
  if (!dir) return dir.error();
  const bool confined = target.base.confined;
  return retry_on_eagain(confined, [&] {
    return Canonicalizer(Trail(dir->get(), confined), *start).resolve(target.path, allow_missing);
  });
}

// Goes name by name through a base that is given as a path, and on through the relative path,
// without opening the base.
Result<std::string> canonicalize_through_base(const Target& target, bool allow_missing) {
  const Base& base = target.base;
  const auto blame_base = [&](int code) { return Error{code, Call::kUnnamed, base.number}; };
  if (target.path.size() > kMaxPath) return Error{ENAMETOOLONG};
  if (base.path->size() > kMaxPath) return blame_base(ENAMETOOLONG);
  if (base.path->empty()) return blame_base(ENOENT);
  const Result<std::string> start =
      is_absolute(*base.path) ? std::string("/") : directory_path(base.fd);
  if (!start) return start.error();

  Canonicalizer position(Trail(base.fd, false), *start);
  // The slash makes it an error if the base is not a directory.
  if (const Status found = position.follow(*base.path + "/", false); !found)
    return blame_base(found.code());
  return std::move(position).resolve(target.path, allow_missing);
}

// Whether the path may use ".." to leave a base that has been removed. The kernel allows that, but
// realpath(3) fails in a removed directory, so the kernel must not resolve such a path.
bool may_leave_removed_base(const Target& target) {
  if (target.path.front() != '.' || target.path.find("..") == std::string::npos) return false;
  const Result<Stat> base = stat_fd(target.base.fd);
  return !base || base->st_nlink == 0;
}

// Whether the portable route may succeed where the kernel's lookup failed with `code`. realpath(3)
// reads links itself and never has the kernel follow one. So it resolves some paths that the kernel
// denies, or refuses with ELOOP on a nosymfollow mount.
bool may_resolve_by_name(int code, bool allow_missing) {
  return is_denial(code) || code == ELOOP || (code == ENOENT && allow_missing);
}

// Whether `real`, the kernel's path for the opened file, ends in the same name as `target`, or as
// the content of the link at `target`. If not, the file may have been renamed since it was opened.
bool has_expected_last_name(const Target& target, std::string_view real) {
  const std::string_view name = split_last(real).name;
  if (split_last(target.path).name == name) return true;
  const Result<std::string> content = at(target, Last::kNoFollow, [](const Location& link) {
    return read_link_at(link.fd(), link.path());
  });
  return content && split_last(*content).name == name;
}

// Resolves a path that may have links in it. The kernel opens the path and then reports the path of
// the fd, which takes the same number of system calls at any depth. If that is unavailable, or its
// answer cannot be verified, the portable route is taken.
Result<std::string> resolve_with_links(const Target& target, int base, bool allow_missing) {
  const std::optional<int> flag = platform::locating_flag();
  if (flag && !may_leave_removed_base(target)) {
    const Target from_open{Base::at(base, target.base.confined), target.path};
    const Result<UniqueFd> file = open_target(from_open, *flag);
    if (file) {
      const Result<Stat> stat = stat_fd(file->get());
      std::optional<std::string> path = stat ? verified_path(file->get(), *stat) : std::nullopt;
      if (path && has_expected_last_name(from_open, *path)) return std::move(*path);
    } else if (!may_resolve_by_name(file.code(), allow_missing)) {
      return file.error();
    }
  }
  return canonicalize(target, base, allow_missing);
}

// Tries each route in turn, from the fastest to the most general.
Result<std::string> resolve_as_given(const Target& target, bool allow_missing) {
  // With `allow_missing`, an error from a fast route is not final, since the path may be allowed to
  // be missing.
  const auto is_final = [&](const PlainPath& plain) { return plain && (*plain || !allow_missing); };
  if (PlainPath plain = plain_path_from_root(target); is_final(plain)) return std::move(*plain);
  return retry_after_estale(target, [&]() -> Result<std::string> {
    if (target.base.path && !is_absolute(target.path) &&
        !Canonicalizer::opens_each_directory(target.base.confined)) {
      return canonicalize_through_base(target, allow_missing);
    }
    const Result<DirRef> base = open_base(target);
    if (!base) return base.error();
    const int fd = base->get();
    if (!is_absolute(target.path)) {
      PlainPath plain =
          plain_path_from_base(target, fd, [&] { return name_open_base(target.base, fd); });
      if (is_final(plain)) return std::move(*plain);
    }
    Result<std::string> real = resolve_with_links(target, fd, allow_missing);
    // NFS reports a removed base as ESTALE, where a local file system reports ENOENT.
    const bool has_gone = real.code() == ESTALE && !target.base.path && is_removed(fd);
    return has_gone ? Error{ENOENT} : std::move(real);
  });
}

// Resolves a target that starts in the working directory. Like realpath(3), it calls getcwd once
// and continues from that path. So a later chdir has no effect, and a mount that covers the working
// directory is seen.
Result<std::string> resolve_from_cwd(const Target& target, bool allow_missing) {
  const std::optional<std::string> cwd = working_directory();
  if (!cwd) {
    const Result<Target> held = hold_working_directory(target);
    return held ? resolve_as_given(*held, allow_missing) : held.error();
  }
  Target absolute = target;
  std::string& first = absolute.base.path ? *absolute.base.path : absolute.path;
  if (!first.empty()) first.insert(0, *cwd == "/" ? *cwd : *cwd + "/");
  Result<std::string> real = resolve_as_given(absolute, allow_missing);
  if (!is_denial(real.code())) return real;

  // The denial may come from an ancestor of the working directory that cannot be searched. So try
  // again with the relative path. If the working directory changed meanwhile, EAGAIN has the caller
  // start over.
  real = resolve_as_given(target, allow_missing);
  return working_directory() == cwd ? real : Error{EAGAIN};
}

}  // namespace

Result<std::string> expand_links(int dir, bool confined, const std::string& path, int most_links) {
  return retry_on_eagain(confined, [&]() -> Result<std::string> {
    Result<std::string> expanded =
        Canonicalizer(Trail(dir, confined), "/").resolve(path, false, most_links);
    if (expanded) expanded->insert(0, ".");
    return expanded;
  });
}

Result<std::string> real_path(const Target& target, bool allow_missing) {
  if (target.path.empty()) return Error{ENOENT};
  if (!target.starts_in_working_directory()) return resolve_as_given(target, allow_missing);
  return retry_on_eagain(true, [&] { return resolve_from_cwd(target, allow_missing); });
}

}  // namespace posix_dirent
