#include "posix/traversal/vanishing.h"

namespace posix_dirent {
namespace {

// A name that is being removed and made again can look present and absent by turns, but not at
// just the wrong moments this often.
constexpr int kRounds = 16;

Status list_again(StepContext& context, int fd, Node::Relisting& relisting) {
  Result<UniqueFd> own = open_at(fd, ".", kReadDirectory);
  if (!own && !(own.code() == ENOENT && is_removed(fd))) return own.error();
  std::unordered_set<std::string> names;
  platform::DirReader reader(std::move(*own));
  Batch batch;
  for (Result<Rest> rest = own ? Rest::kMore : Rest::kNone; *rest == Rest::kMore; batch.clear()) {
    if (context.stopping) return Error{ECANCELED};
    rest = reader.read(batch, kBatchSize);
    if (!rest) return rest.error();
    for (const Entry& entry : batch.entries) names.emplace(batch.name(entry));
  }
  relisting.names = std::move(names);
  return Ok{};
}

// Whether the directory still lists the entry. One listing settles it for all that had gone by
// then, so a directory that is being emptied is not read again for each of its entries.
Result<bool> is_still_listed(StepContext& context, const Listed& entry) {
  const std::lock_guard lock(context.spare_fd);
  std::unique_ptr<Node::Relisting>& last = entry.dir.relisting;
  if (!last || (last->names.count(entry.name) != 0 && !last->has_ghosts)) {
    auto next = std::make_unique<Node::Relisting>();
    const Status listed = context.with_room([&] { return list_again(context, entry.fd, *next); });
    if (!listed) return listed.error();
    last = std::move(next);
  }
  return last->names.count(entry.name) != 0;
}

}  // namespace

Result<Stat> stat_listed(StepContext& context, const Listed& entry, decltype(&stat_at) how) {
  for (int round = 0; round < kRounds; ++round) {
    const Result<Stat> stat = how(entry.fd, entry.name, AT_SYMLINK_NOFOLLOW);
    if (stat.code() != ENOENT) return stat;
    const Result<bool> listed = is_still_listed(context, entry);
    if (!listed) return listed.error();
    if (!*listed) return Error{kVanished};
  }
  const std::lock_guard lock(context.spare_fd);
  entry.dir.relisting->has_ghosts = true;
  return Error{ENOENT};
}

Result<UniqueFd> open_listed(StepContext& context, const Listed& entry, bool follow) {
  for (int round = 0;; ++round) {
    Result<UniqueFd> fd = open_at(entry.fd, entry.name, kReadDirectory | (follow ? 0 : O_NOFOLLOW));
    if ((fd.code() != ENOENT && !may_be_link(fd.code())) || round == kRounds) return fd;

    Result<Stat> stat = stat_listed(context, entry);
    if (stat && follow && S_ISLNK(stat->st_mode)) {
      stat = stat_at(entry.fd, entry.name, 0);
      if (leads_nowhere(stat.code())) return Error{kVanished};
    }
    if (!stat) return stat.error();
    if (!S_ISDIR(stat->st_mode)) return Error{kVanished};
  }
}

}  // namespace posix_dirent
