// The Node-API face of the shim; test/support/shim.cjs is its only caller.
#include <link.h>
#include <node_api.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "state.h"

namespace shim {
namespace {

class Arguments {
 public:
  Arguments(napi_env env, napi_callback_info info) : env_(env) {
    size_t count = values_.size();
    napi_get_cb_info(env, info, &count, values_.data(), nullptr, nullptr);
  }

  int number(size_t index) const {
    int32_t value = 0;
    napi_get_value_int32(env_, values_[index], &value);
    return value;
  }

  std::string text(size_t index) const {
    std::array<char, 4096> buffer{};
    napi_get_value_string_utf8(env_, values_[index], buffer.data(), buffer.size(), nullptr);
    return buffer.data();
  }

 private:
  napi_env env_;
  std::array<napi_value, 5> values_{};
};

int note_code_range(dl_phdr_info* library, size_t, void*) {
  const auto named = [&](const char* part) { return std::strstr(library->dlpi_name, part); };
  const bool is_addon = named("dirent") != nullptr && named(".node") != nullptr;
  if (!is_addon && named("libstdc++") == nullptr) return 0;
  for (int i = 0; i < library->dlpi_phnum; ++i) {
    const auto& segment = library->dlpi_phdr[i];
    if (segment.p_type != PT_LOAD || (segment.p_flags & PF_X) == 0) continue;
    const uintptr_t begin = library->dlpi_addr + segment.p_vaddr;
    (is_addon ? plan.addon : plan.cxx_library) = {begin, begin + segment.p_memsz};
  }
  return 0;
}

napi_value reset(napi_env, napi_callback_info) {
  const std::lock_guard lock(mutex);
  plan = {};
  dl_iterate_phdr(note_code_range, nullptr);
  return nullptr;
}

napi_value fail(napi_env env, napi_callback_info info) {
  const Arguments given(env, info);
  const std::string calls = given.text(0);
  plan.rules.push_back({calls, given.number(1), given.number(2), given.number(3), given.number(4)});
  plan.watch_library |= calls == " new " || calls == " pthread_create ";
  return nullptr;
}

napi_value swap(napi_env env, napi_callback_info info) {
  const Arguments given(env, info);
  plan.swap_at = given.number(0);
  plan.swap_a = given.text(1);
  plan.swap_b = given.text(2);
  return nullptr;
}

napi_value remove(napi_env env, napi_callback_info info) {
  const Arguments given(env, info);
  plan.remove_at = given.number(0);
  plan.remove_path = given.text(1);
  return nullptr;
}

napi_value answer_by_path(napi_env env, napi_callback_info info) {
  plan.by_path_code = Arguments(env, info).number(0);
  return nullptr;
}

napi_value delay(napi_env env, napi_callback_info info) {
  const Arguments given(env, info);
  const std::lock_guard lock(mutex);
  plan.delays.push_back({given.text(0), given.text(1), given.number(2), given.number(3)});
  return nullptr;
}

napi_value release(napi_env, napi_callback_info) {
  const std::lock_guard lock(mutex);
  plan.delays.clear();
  ++releases;
  return nullptr;
}

napi_value count_held_up(napi_env env, napi_callback_info) {
  napi_value count = nullptr;
  napi_create_int32(env, held_up, &count);
  return count;
}

napi_value start(napi_env env, napi_callback_info info) {
  const std::string distortions = Arguments(env, info).text(0);
  const auto wanted = [&](const char* name) { return distortions.find(name) != std::string::npos; };
  plan.unknown_types = wanted("unknownTypes");
  plan.big_inodes = wanted("bigInodes");
  plan.long_names = wanted("longNames");
  plan.skip_entries = wanted("skipEntries");
  plan.no_proc = wanted("noProc");
  plan.gvisor = wanted("gVisor");
  plan.changing_inodes = wanted("changingInodes");
  plan.shared_inodes = wanted("sharedInodes");
  plan.wrong_types = wanted("wrongTypes");
  plan.apple_positions = wanted("applePositions");
  plan.apple_lookups = wanted("appleLookups");
  plan.sandbox_errors = wanted("sandboxErrors");
  plan.fat_inodes = wanted("fatInodes");
  plan.short_transfers = wanted("shortTransfers");
  plan.empty_copies = wanted("emptyCopies");
  plan.no_tmpfile = wanted("noTmpfile");
  active = true;
  return nullptr;
}

napi_value stop(napi_env env, napi_callback_info) {
  active = false;
  ++releases;
  const std::lock_guard lock(mutex);
  const std::string report = std::to_string(plan.injected) + "|" + std::to_string(plan.peak_fds) +
                             "|" + std::to_string(plan.peak_held) + "|" + plan.log;
  napi_value value = nullptr;
  napi_create_string_utf8(env, report.data(), report.size(), &value);
  return value;
}

}  // namespace
}  // namespace shim

NAPI_MODULE_INIT() {
  const std::initializer_list<std::pair<const char*, napi_callback>> functions = {
      {"reset", shim::reset},
      {"fail", shim::fail},
      {"swap", shim::swap},
      {"remove", shim::remove},
      {"answerByPath", shim::answer_by_path},
      {"delay", shim::delay},
      {"release", shim::release},
      {"heldUp", shim::count_held_up},
      {"start", shim::start},
      {"stop", shim::stop}};
  for (const auto& [name, callback] : functions) {
    napi_value function = nullptr;
    napi_create_function(env, name, NAPI_AUTO_LENGTH, callback, nullptr, &function);
    napi_set_named_property(env, exports, name, function);
  }
  return exports;
}
