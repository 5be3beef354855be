#include "trees.h"

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "files.h"

namespace simulation {
namespace {

namespace fs = std::filesystem;

// A chain of `levels` directories that ends in a bush of `width`, each with `file_count` files.
Paths shape(int levels, int width, int file_count) {
  Paths paths;
  std::string path;
  for (int level = 0; level < levels; ++level) paths.insert(path += "/d" + std::to_string(level));
  for (int i = 0; i < width; ++i) {
    const std::string branch = path + "/b" + std::to_string(i) + (i % 3 == 2 ? "p" : "");
    paths.insert(branch);
    for (int j = 0; j < file_count; ++j) paths.insert(branch + "/" + std::to_string(j) + "f");
  }
  return paths;
}

// The same tree, with these in each directory.
Paths with(Paths paths, std::initializer_list<const char*> names) {
  Paths directories = paths;
  directories.insert("/");
  for (const std::string& dir : directories) {
    for (const char* name : names) {
      if (dir.back() != 'f') paths.insert((dir == "/" ? dir : dir + "/") + name);
    }
  }
  return paths;
}

Paths comb(int levels) { return with(shape(levels, 0, 0), {"s", "f"}); }

std::string parent_of(const std::string& path) { return path.substr(0, path.rfind('/')); }

std::vector<std::string> children_of(const Paths& tree, const std::string& dir) {
  std::vector<std::string> children;
  for (auto at = tree.lower_bound(dir + "/"); at != tree.end() && is_within(*at, dir); ++at) {
    if (parent_of(*at) == dir) children.push_back(*at);
  }
  return children;
}

}  // namespace

const std::vector<Paths>& small_trees() {
  static const std::vector<Paths> trees{shape(2, 2, 3), comb(5), comb(8), shape(1, 9, 0),
                                        with(shape(0, 9, 0), {"xg"})};
  return trees;
}

const std::vector<Paths>& all_trees() {
  static const std::vector<Paths> trees = [] {
    std::vector<Paths> made{comb(9),
                            shape(0, 1, 120),
                            shape(3, 2, 40),
                            shape(0, 5, 7),
                            shape(0, 40, 3),
                            shape(0, 130, 0),
                            shape(1, 130, 0),
                            with(shape(0, 4, 5), {"a", "c", "xp"}),
                            with(with(shape(0, 2, 0), {"a", "z"}), {"0f", "m", "nf"}),
                            with(shape(1, 3, 2), {"ag", "cg"})};
    for (const int levels : {0, 3, 6}) {
      for (int width = 0; width < 10; ++width) made.push_back(shape(levels, width, 1));
    }
    return made;
  }();
  return trees;
}

const Paths& tree_with_hanging_end() {
  static const Paths tree = [] {
    Paths paths = with(shape(2, 4, 2), {"c"});
    for (const char* name : {"/y0h", "/y1h", "/y2h", "/y3h"}) paths.insert(name);
    return paths;
  }();
  return tree;
}

void plant(const std::string& root, const Paths& paths, bool links) {
  const Unwatched unwatched;
  fs::create_directories(root);
  size_t targets = 0;
  for (const std::string& path : paths) {
    if (path.back() == 'f' && links) {
      fs::create_symlink("nowhere", root + path);
    } else if (path.back() == 'f') {
      require(std::ofstream(root + path).good(), "a file can be made");
    } else if (links && path.back() != 'p' && path.back() != 'g' && one_in(3)) {
      const fs::path target = fs::path(root) / kStore / std::to_string(targets++);
      fs::create_directories(target);
      fs::create_directory_symlink(fs::relative(target, root + parent_of(path)), root + path);
    } else {
      fs::create_directory(root + path);
    }
  }
}

void Model::walk(const Paths& tree, const std::string& dir, size_t depth) {
  const std::vector<std::string> children = children_of(tree, dir);
  for (const std::string& path : children) {
    if (asks && path.back() != 'f') questions.push_back(path);
  }
  for (const std::string& path : children) {
    if (asks && path.back() == 'p') continue;
    // With `follow`, a ghost fails at its lstat, and so counts as not entered.
    const bool fails_early = path.back() == 'g' && follow;
    const bool is_entered = path.back() != 'f' && depth < max_depth && !fails_early;
    if (!is_entered || !post_order) records.push_back(path);
    if (path.back() == 'g' && (is_entered || fails_early)) records.push_back("!" + path);
    if (is_entered) walk(tree, path, depth + 1);
    if (is_entered && post_order) records.push_back(path);
  }
}

void Changer::plant_decoys(const std::string& at, const std::string& like) {
  for (const std::string& path : children_of(tree_, like)) {
    decoys_.push_back(at + path.substr(like.size()) + "/decoy");
    fs::create_directories(decoys_.back());
  }
}

void Changer::change_entry() {
  const Unwatched unwatched;
  const std::string& path = *std::next(tree_.begin(), static_cast<long>(below(tree_.size())));
  if (has_replaced_root_ || !fs::exists(root_ + path)) return;
  touched_.push_back(path);
  if (one_in(2)) {
    fs::remove_all(root_ + path);
    return;
  }
  const std::string outside = root_ + "-outside" + std::to_string(touched_.size());
  plant_decoys(outside, parent_of(path));
  fs::rename(root_ + path, outside + "/moved");
}

void Changer::replace_root() {
  const Unwatched unwatched;
  has_replaced_root_ = true;
  fs::rename(root_, root_ + "-moved");
  if (!one_in(4)) plant_decoys(root_, "");
}

bool Changer::has_touched(const std::string& path) const {
  return std::any_of(touched_.begin(), touched_.end(),
                     [&](const std::string& top) { return is_within(path, top); });
}

bool Changer::has_all_decoys() const {
  const Unwatched unwatched;
  return std::all_of(decoys_.begin(), decoys_.end(), [](auto& path) { return fs::exists(path); });
}

}  // namespace simulation
