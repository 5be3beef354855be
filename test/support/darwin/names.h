// What macOS and APFS make of a path.
#pragma once

#include <string>

namespace darwin {

// The errno with which macOS would refuse to look `path` up from `dir`, or 0.
int check_lookup(int dir, const char* path);

// The same for a path whose last name is to be created.
int check_creation(int dir, const char* path);

// The path with each name spelt as it is on disk, as far as those names exist.
std::string respell(int dir, const std::string& path);

// What a call acts on: for "link/", that is the link's target.
std::string behind_slash(int dir, const std::string& path);

// The name that ATTR_CMN_NAME gives for `path`, which is spelt as on disk.
std::string reported_name(int dir, const std::string& path);

bool is_mount_point(int dir, const std::string& path);

}  // namespace darwin
