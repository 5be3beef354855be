// Reading and writing a whole file.
#pragma once

#include <memory>
#include <string>

#include "posix/files/draft.h"
#include "posix/files/open_file.h"

namespace posix_dirent {

// Part of a file. Unlike a string, its memory is not cleared first.
struct Piece {
  std::unique_ptr<char[]> memory;  // NOLINT(modernize-avoid-c-arrays)
  size_t length = 0;

  std::string_view bytes() const { return {memory.get(), length}; }
};

// Reads a file from its start to its end, whatever size it reports, and then closes it.
class FileReader {
 public:
  // Never less: a file in /proc/sys ends wherever its first read does.
  static constexpr size_t kLeastPiece = size_t{64} * 1024;

  FileReader() = default;
  explicit FileReader(OpenFile file) : file_(std::move(file)) {}

  bool has_ended() const { return !file_; }

  // What the file reports. It is asked only of one that has more than kLeastPiece.
  uint64_t size() const { return size_; }

  // Each gives up to `most` bytes.
  Result<Piece> read_first(size_t most);
  Result<Piece> read_next(size_t most) { return read_after({}, most); }

  // Reads on into the caller's memory instead.
  Result<size_t> read(char* into, size_t room);

 private:
  Result<Piece> read_after(std::string_view head, size_t room);

  OpenFile file_;
  uint64_t size_ = 0;
};

struct WriteOptions {
  int flags = 0;
  std::optional<mode_t> mode;
  bool atomic = false;
  bool flush = false;
};

// If it is destroyed before `finish`, an atomic write leaves no trace.
class FileWriter {
 public:
  static Result<FileWriter> start(const Target& target, const WriteOptions& options,
                                  const StopFlag& stop);

  Status write(std::string_view bytes) {
    return draft_ ? draft_->write(bytes) : file_.write(bytes);
  }
  Status finish();

  // See Draft::kept_name.
  std::string kept_name() const { return draft_ ? draft_->kept_name() : ""; }

 private:
  std::unique_ptr<Draft> draft_;
  OpenFile file_;  // if there is no draft
  bool flush_ = false;
};

}  // namespace posix_dirent
