// The trees that are traversed, what a walk of each must give, and changes to them meanwhile.
#pragma once

#include <set>
#include <string>
#include <vector>

namespace simulation {

// A tree, as its paths. The last letter of a name says what it is: 'f' a file, 'p' a directory to
// prune, 'g' a ghost, which is listed and cannot be looked up, 'h' a directory whose opening can
// hang, and any other a plain directory.
using Paths = std::set<std::string>;

// Those that are small, for seeds that plant their own; and all, which are planted once.
const std::vector<Paths>& small_trees();
const std::vector<Paths>& all_trees();

// The directory in a tree's root that holds the targets of its links. A walk has to prune it.
inline constexpr const char* kStore = "store";

// With `links`, each file is a link that leads nowhere, and some of the directories are links to
// directories in kStore. A walk that follows links finds the same paths as without them.
void plant(const std::string& root, const Paths& paths, bool links = false);

// A tree whose last directories are all of the kind that can hang.
const Paths& tree_with_hanging_end();

inline bool is_within(const std::string& path, const std::string& top) {
  return (path + "/").rfind(top + "/", 0) == 0;
}

// What a sorted walk gives. An error is its path with a '!' in front.
struct Model {
  bool asks = false;
  bool post_order = false;
  bool follow = false;
  size_t max_depth = SIZE_MAX;

  std::vector<std::string> records{};
  std::vector<std::string> questions{};

  void walk(const Paths& tree, const std::string& dir = "", size_t depth = 1);
};

// Changes a tree under its traversal. Whatever it puts outside the tree, or in the root's place,
// is a decoy: a traversal that reports or removes one has gone astray.
class Changer {
 public:
  Changer(std::string root, const Paths& tree) : root_(std::move(root)), tree_(tree) {}

  // Removes an entry, or moves a directory out.
  void change_entry();
  void replace_root();

  bool has_touched(const std::string& path) const;
  bool has_replaced_root() const { return has_replaced_root_; }
  bool has_all_decoys() const;

 private:
  void plant_decoys(const std::string& at, const std::string& like);

  const std::string root_;
  const Paths& tree_;
  std::vector<std::string> touched_;
  std::vector<std::string> decoys_;
  bool has_replaced_root_ = false;
};

}  // namespace simulation
