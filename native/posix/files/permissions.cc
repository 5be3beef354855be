#include "posix/files/permissions.h"

#include <tuple>

#include "posix/platform/platform.h"

namespace posix_dirent {
namespace {

using platform::AclEntry;
using platform::Attributes;

// A file's permissions, with methods that reduce them so that a change gives nobody new access. A
// file without an ACL is treated as having one of three entries: owner, group and others.
class Access {
 public:
  explicit Access(const Attributes& file) : special_(file.stat.st_mode & 07000), acl_(file.acl) {
    if (!acl_.empty()) return;
    const auto bits = [&](int shift) {
      return static_cast<uint16_t>(file.stat.st_mode >> shift & 7);
    };
    acl_ = {{AclEntry::kOwner, bits(6), 0},
            {AclEntry::kOwningGroup, bits(3), 0},
            {AclEntry::kOthers, bits(0), 0}};
  }

  // Adjusts for a new file with a different owner. The old owner may now match any of the other
  // entries, so none of those may grant more than the owner had.
  void change_owner() {
    special_ &= ~S_ISUID;
    limit(AclEntry::kUser | AclEntry::kOwningGroup | AclEntry::kGroup | AclEntry::kOthers,
          common_rights(AclEntry::kOwner));
  }

  // Adjusts for a new file with a different group. Members of the old group may now count as
  // others, so others get no more than that group had. Members of the new group used to count as
  // others or as a named group, so the group gets no more than those had.
  void change_group() {
    special_ &= ~S_ISGID;
    limit(AclEntry::kOthers, common_rights(AclEntry::kOwningGroup | AclEntry::kMask));
    limit(AclEntry::kOwningGroup, common_rights(AclEntry::kOthers | AclEntry::kGroup));
  }

  // Reduces the ACL to a plain mode. A named entry can deny access as well as grant it, and its
  // user will now count as the group or as others. So those two get only the rights that every
  // named entry had.
  void drop_acl() {
    const unsigned named = AclEntry::kUser | AclEntry::kGroup | AclEntry::kMask;
    limit(AclEntry::kOthers, common_rights(named));
    limit(AclEntry::kOwningGroup, common_rights(AclEntry::kOthers));
    const auto is_named = [&](const AclEntry& entry) { return (entry.tag & named) != 0; };
    acl_.erase(std::remove_if(acl_.begin(), acl_.end(), is_named), acl_.end());
  }

  std::vector<AclEntry> acl() const { return is_extended() ? acl_ : std::vector<AclEntry>(); }

  mode_t mode() const {
    const mode_t group = common_rights(is_extended() ? AclEntry::kMask : AclEntry::kOwningGroup);
    return special_ | common_rights(AclEntry::kOwner) << 6 | group << 3 |
           common_rights(AclEntry::kOthers);
  }

 private:
  bool is_extended() const { return acl_.size() > 3; }

  // The rights that all entries with one of the `tags` have.
  mode_t common_rights(unsigned tags) const {
    mode_t rights = 7;
    for (const AclEntry& entry : acl_) rights &= (entry.tag & tags) != 0 ? entry.rights : 7;
    return rights;
  }

  void limit(unsigned tags, mode_t rights) {
    for (AclEntry& entry : acl_) entry.rights &= (entry.tag & tags) != 0 ? rights : 7;
  }

  mode_t special_;
  std::vector<AclEntry> acl_;
};

Status ignore_refusal(Status status, Call call) {
  return is_refusal(status.code()) ? Status(Ok{}) : status.error().during(call);
}

// Sets the mode, and fails if the file ends up with any bit that is not in `mode`. A file system
// can refuse a chmod or silently ignore it, so the result is checked with fstat.
Status set_mode_at_most(int fd, mode_t mode) {
  Result<Stat> got = stat_fd(fd);
  if (got && (got->st_mode & 07777) != mode) {
    const Status changed = ignore_refusal(check([&] { return ::fchmod(fd, mode); }), Call::kFchmod);
    if (!changed) return changed;
    got = stat_fd(fd);
  }
  if (!got) return got.error().during(Call::kFstat);
  return (got->st_mode & 07777 & ~mode) == 0 ? Status(Ok{}) : Error{EPERM, Call::kFchmod};
}

// Sets the ACL and the mode from `old`. They are reduced if the owner or the group that the file
// has now differs from the old one.
Status take_access(int fd, const Attributes& old) {
  const Result<Stat> got = stat_fd(fd);
  if (!got) return got.error().during(Call::kFstat);
  Access access(old);
  if (got->st_uid != old.stat.st_uid) access.change_owner();
  if (got->st_gid != old.stat.st_gid) access.change_group();
  // A FUSE file system may store an ACL but enforce only the mode. The mode's group bits are then
  // the ACL's mask, which can grant more than the group's own entry does.
  if (!old.acl.empty() && (got->st_uid != old.stat.st_uid || got->st_gid != old.stat.st_gid)) {
    const Result<bool> is_on_fuse = platform::is_on_fuse(fd);
    if (!is_on_fuse) return is_on_fuse.error();
    if (*is_on_fuse) access.drop_acl();
  }
  Status done = platform::set_acl(fd, access.acl());
  if (is_refusal(done.code())) {
    access.drop_acl();
    done = platform::set_acl(fd, {});
  }
  done = ignore_refusal(done, Call::kSetxattr);
  return done ? set_mode_at_most(fd, access.mode()) : done;
}

Status take_extended(int fd, mode_t mode, const Attributes& old) {
  // Setting extended attributes needs write permission, even for the file's owner.
  const bool is_writable = old.extended.empty() || (mode & S_IWUSR) != 0;
  const auto allow = [&] { return ::fchmod(fd, (mode & 0777) | S_IWUSR); };
  Status done = is_writable ? Ok{} : ignore_refusal(check(allow), Call::kFchmod);
  for (const auto& [name, value] : old.extended) {
    if (done) done = ignore_refusal(platform::set_extended(fd, name, value), Call::kSetxattr);
  }
  return done;
}

// For an old file whose ACL could not be read. The failure is harmless if the file system keeps no
// permissions for single files, and shows the same ones for all. That is taken to be so if the new
// file, though made private, shows just what the old one does, and a chmod has no effect on it.
// Otherwise the ACL may deny somebody, and the failure is returned.
Status check_permissions_are_fixed(int fd, const Attributes& old) {
  const auto shows_the_same = [&] {
    const Result<Stat> got = stat_fd(fd);
    return got && got->st_mode == old.stat.st_mode && got->st_uid == old.stat.st_uid &&
           got->st_gid == old.stat.st_gid;
  };
  const auto ignores_chmod = [&] {
    const mode_t other = (old.stat.st_mode & S_IRWXU) ^ S_IXUSR;
    return check([&] { return ::fchmod(fd, other); }) && shows_the_same();
  };
  return shows_the_same() && ignores_chmod() ? Error{} : old.acl_error;
}

}  // namespace

mode_t mode_for_any_owner(const Attributes& old) {
  if (old.acl_error.code != 0) return old.stat.st_mode & S_IRWXU;
  Access access(old);
  access.change_owner();
  access.change_group();
  access.drop_acl();
  return access.mode() & 0777;
}

// Two things cannot wait until the content has been written. An inherited ACL is removed, because
// it would use space that the old file's extended attributes need. And the SMB server's ACL is set,
// because that server ignores the mode.
Status prepare_for_attributes(int fd, const Attributes& old) {
  if (old.acl_error.code != 0) return check_permissions_are_fixed(fd, old);
  Status done = old.extended.empty() ? Ok{} : platform::set_acl(fd, {});
  done = ignore_refusal(done, Call::kSetxattr);
  for (const auto& [name, value] : old.extended) {
    if (!done || name != platform::kServerAclName) continue;
    done = ignore_refusal(platform::set_extended(fd, name, value), Call::kSetxattr);
  }
  return done;
}

bool have_same_attributes(const Attributes& a, const Attributes& b) {
  const auto all_of = [](const Attributes& file) {
    return std::tie(file.stat.st_mode, file.stat.st_uid, file.stat.st_gid, file.acl, file.extended,
                    file.acl_error.code);
  };
  return all_of(a) == all_of(b);
}

// The owner is changed last, because a process that may give a file away may not be allowed to
// change it afterwards. The permissions are then set once more, for the owner that the file really
// got.
Status take_attributes(int fd, const Attributes& old) {
  if (old.acl_error.code != 0) return check_permissions_are_fixed(fd, old);
  const auto give_to = [fd](uid_t uid, gid_t gid) {
    return ignore_refusal(check([&] { return ::fchown(fd, uid, gid); }), Call::kFchown);
  };
  const Result<Stat> got = stat_fd(fd);
  if (!got) return got.error().during(Call::kFstat);
  Status done = got->st_gid == old.stat.st_gid ? Ok{} : give_to(-1, old.stat.st_gid);
  if (done) done = take_extended(fd, got->st_mode, old);
  if (done) done = take_access(fd, old);
  if (!done || got->st_uid == old.stat.st_uid) return done;
  done = give_to(old.stat.st_uid, -1);
  return done ? take_access(fd, old) : done;
}

}  // namespace posix_dirent
