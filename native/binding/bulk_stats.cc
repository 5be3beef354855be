// The native functions behind statManyAt.
#include <cstring>

#include "binding/exports.h"
#include "binding/operation.h"
#include "binding/packed_stat.h"
#include "posix/paths/held_base.h"

namespace posix_dirent::binding {
namespace {

using SharedBulkStat = std::shared_ptr<BulkStat>;

// A borrowed fd is duplicated now, since the caller may close it between two batches.
Napi::Value start_stats(Arguments& arguments) {
  Base base = value_of(hold_borrowed_fd({arguments.base(), "."})).base;
  const bool follow = arguments.boolean();
  auto bulk =
      std::make_shared<BulkStat>(std::move(base), follow, Arguments::to_bytes(arguments.value()));
  return wrap(arguments.env(), std::make_unique<SharedBulkStat>(std::move(bulk)));
}

auto stat_some(Arguments& arguments) {
  SharedBulkStat bulk = unwrap<SharedBulkStat>(arguments.value());
  std::string next = Arguments::to_bytes(arguments.value());
  return [bulk = std::move(bulk), next = std::move(next), stop = arguments.stop_flag()]() mutable {
    return bulk->advance(std::move(next), stop);
  };
}

// Takes the bytes of one PackedStat. Puts its stat in row 0 of the window, or returns its failure.
Napi::Value unpack_stat(Arguments& arguments) {
  const Arguments::Memory bytes = arguments.memory();
  PackedStat packed;
  if (bytes.size != sizeof packed) throw SystemFailure{{EINVAL}};
  std::memcpy(&packed, bytes.data, sizeof packed);
  return to_js(arguments.env(), std::optional(value_of(packed.unpack())));
}

}  // namespace

void export_bulk_stats(Napi::Object exports) {
  export_function<start_stats>(exports, "startStats");
  export_operation<stat_some>(exports, "statSome");
  export_function<unpack_stat>(exports, "unpackStat");
}

}  // namespace posix_dirent::binding
