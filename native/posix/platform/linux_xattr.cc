// The platform layer for Linux: extended attributes, and ACLs, which Linux stores as one of them.
#include <endian.h>
#include <sys/xattr.h>

#include <cstring>

#include "posix/platform/files.h"
#include "posix/platform/linux.h"
#include "posix/platform/platform.h"

namespace posix_dirent::platform {
namespace {

// The kernel's limit on the size of an attribute's value, and on that of the list of names.
constexpr size_t kLargestValue = 65536;

// An ACL is this header and then its entries, all little-endian.
constexpr std::string_view kAclHeader{"\2\0\0\0", 4};
static_assert(sizeof(AclEntry) == 8);

// The conversion is its own inverse, so this also converts from little-endian.
AclEntry to_little_endian(AclEntry entry) {
  return {htole16(entry.tag), htole16(entry.rights), htole32(entry.id)};
}

std::string encode_acl(const std::vector<AclEntry>& acl) {
  std::string value(acl.empty() ? "" : kAclHeader);
  for (const AclEntry& entry : acl) {
    const AclEntry stored = to_little_endian(entry);
    value.append(reinterpret_cast<const char*>(&stored), sizeof stored);
  }
  return value;
}

Result<std::vector<AclEntry>> decode_acl(std::string_view value) {
  std::vector<AclEntry> acl;
  if (value.empty()) return acl;
  if (value.substr(0, kAclHeader.size()) != kAclHeader) return Error{ENOTSUP};
  for (size_t at = kAclHeader.size(); at + sizeof(AclEntry) <= value.size();
       at += sizeof(AclEntry)) {
    AclEntry stored{};
    std::memcpy(&stored, &value[at], sizeof stored);
    acl.push_back(to_little_endian(stored));
  }
  return acl;
}

// A file whose extended attributes are read. fgetxattr and flistxattr reject an O_PATH fd. So for
// such an fd, `link` is its path in /proc/self/fd, and the calls use that. Otherwise `link` is
// empty.
struct AttributeSource {
  int fd;
  std::string link;

  // Reads the attribute `name`. If `name` is null, reads the list of all names, each ending in a
  // NUL.
  Result<std::string> get(const char* name) const {
    std::array<char, kLargestValue> value;
    const ssize_t size = retry([&] {
      if (name == nullptr) {
        return link.empty() ? ::flistxattr(fd, value.data(), value.size())
                            : ::listxattr(link.c_str(), value.data(), value.size());
      }
      return link.empty() ? ::fgetxattr(fd, name, value.data(), value.size())
                          : ::getxattr(link.c_str(), name, value.data(), value.size());
    });
    if (size < 0) return Error::last().during(Call::kGetxattr);
    return std::string(value.data(), size);
  }

  // Reads the encoded ACL, which is empty if the file has none.
  Result<std::string> get_acl() const {
    Result<std::string> value = get(kAclName);
    const int code = value.code();
    return code == ENODATA || code == ENOTSUP || code == ENOSYS ? std::string() : std::move(value);
  }
};

// These attributes apply only to the content that they were set for. The kernel removes or
// recomputes them when a file is written in place, so they must not be copied to a new file.
bool vouches_for_content(std::string_view name) {
  return name == "security.capability" || name == "security.ima" || name == "security.evm";
}

// The attributes to assume when a file's ACL cannot be read. That ACL might deny access to anyone,
// so only the owner keeps any permissions.
Attributes with_unknown_acl(Stat stat) {
  stat.st_mode &= ~(S_IRWXG | S_IRWXO);
  return {stat, {}, {}};
}

Result<Attributes> read_from(const AttributeSource& source) {
  const Result<Stat> stat = stat_fd(source.fd);
  if (!stat) return stat.error();
  Attributes found{*stat, {}, {}};
  if (!S_ISREG(stat->st_mode)) return found;

  const Result<std::string> value = source.get_acl();
  Result<std::vector<AclEntry>> acl = value ? decode_acl(*value) : value.error();
  if (acl.code() == EIO) return Attributes{*stat, {}, {}, acl.error()};
  if (!acl && !is_refusal(acl.code())) return acl.error();
  if (!acl) found = with_unknown_acl(*stat);
  found.acl = std::move(*acl);

  Result<std::string> names = source.get(nullptr);
  if (!names && !is_refusal(names.code())) return names.error();
  // listxattr never includes the SMB server's ACL, so it has to be asked for by name.
  names->append(kServerAclName).push_back('\0');
  for (size_t at = 0; at < names->size();) {
    std::string name(names->c_str() + at);
    at += name.size() + 1;
    if (name == kAclName || vouches_for_content(name)) continue;
    Result<std::string> one = source.get(name.c_str());
    if (!one && one.code() != ENODATA && !is_refusal(one.code())) return one.error();
    if (one) found.extended.emplace_back(std::move(name), std::move(*one));
  }
  return found;
}

// Reads the attributes of `held`, an O_PATH fd for `name` in `dir`. Going through /proc needs no
// read permission and does not open the file. Without /proc, the file is opened for reading.
Result<Attributes> read_held(int held, int dir, const char* name) {
  if (path_hint(held)) return read_from({held, link_in_proc(held)});
  const Result<Stat> stat = stat_fd(held);
  if (!stat) return stat.error();
  if (!S_ISREG(stat->st_mode)) return Attributes{*stat, {}, {}};
  const Result<UniqueFd> fd = open_at(dir, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY);
  if (fd.code() == EACCES) return with_unknown_acl(*stat);
  return fd ? read_from({fd->get(), {}}) : fd.error();
}

// Replaces the ids that may be unmapped with -1. If the process itself runs as the overflow id, the
// file may really be its own. The kernel can tell, since it allows O_NOATIME only to the owner.
Status forget_doubtful_ids(int held, Stat& stat) {
  const uid_t shown = stat.st_uid;
  const Status mapped = forget_unmapped_ids(stat);
  if (!mapped || stat.st_uid == shown || shown != ::geteuid() || !S_ISREG(stat.st_mode)) {
    return mapped;
  }
  const Result<UniqueFd> as_owner =
      open_at(AT_FDCWD, link_in_proc(held).c_str(), O_RDONLY | O_NOATIME | O_NONBLOCK);
  // EWOULDBLOCK is for a lease, which the kernel comes to only after that check.
  const bool is_owner = as_owner || as_owner.code() == EWOULDBLOCK;
  if (is_owner) stat.st_uid = shown;
  return is_owner || is_refusal(as_owner.code()) ? Error{} : as_owner.error();
}

}  // namespace

Result<Attributes> read_attributes(int dir, const char* name) {
  const Result<UniqueFd> held = open_at(dir, name, O_PATH | O_NOFOLLOW);
  if (!held) return held.error();
  Result<Attributes> found = read_held(held->get(), dir, name);
  // On NFS and FUSE, calls on a file fail once it has been replaced, even through an open fd.
  if (found.code() == ENOENT || found.code() == ESTALE || found.code() == ELOOP) {
    return Error{is_missing_on_server(dir, name) ? ENOENT : EAGAIN};
  }
  const Status mapped = found ? forget_doubtful_ids(held->get(), found->stat) : found.error();
  return mapped ? std::move(found) : mapped.error();
}

Status set_acl(int fd, const std::vector<AclEntry>& acl) {
  const std::string value = encode_acl(acl);
  const Result<std::string> had = AttributeSource{fd, {}}.get_acl();
  if (!had || *had == value) return had.error();
  if (!acl.empty()) return set_extended(fd, kAclName, value);
  return check([&] { return ::fremovexattr(fd, kAclName); });
}

Status set_extended(int fd, const std::string& name, const std::string& value) {
  return check([&] { return ::fsetxattr(fd, name.c_str(), value.data(), value.size(), 0); });
}

}  // namespace posix_dirent::platform
