// Reading and writing a whole file.
#pragma once

#include <memory>
#include <string>

#include "posix/files/draft.h"
#include "posix/files/open_file.h"

namespace posix_dirent {

// Some bytes of a file. This is not a std::string, which would zero its memory before the read.
struct Piece {
  std::unique_ptr<char[]> memory;  // NOLINT(modernize-avoid-c-arrays)
  size_t length = 0;

  std::string_view bytes() const { return {memory.get(), length}; }
};

// Reads a file until a read reports its end, whatever size fstat gives, and then closes it.
class FileReader {
 public:
  // The smallest size for a first read. A file in /proc/sys gives data only to its first read, so a
  // smaller buffer could cut it short.
  static constexpr size_t kLeastPiece = size_t{64} * 1024;

  FileReader() = default;
  explicit FileReader(OpenFile file) : file_(std::move(file)) {}

  bool has_ended() const { return !file_; }

  // The size that fstat reported. It is 0 if the file is not regular, or if it ended within the
  // first kLeastPiece bytes, since then no fstat is made.
  uint64_t size() const { return size_; }

  // Each of these returns up to `most` bytes. Call `read_first` once, and then `read_next` until
  // the file has ended.
  Result<Piece> read_first(size_t most);
  Result<Piece> read_next(size_t most) { return read_after({}, most); }

  // Like `read_next`, but it reads into the caller's memory, and returns the number of bytes.
  Result<size_t> read(char* into, size_t room);

 private:
  // Makes a piece of up to `room` bytes: a copy of `head`, followed by what can be read.
  Result<Piece> read_after(std::string_view head, size_t room);

  OpenFile file_;
  uint64_t size_ = 0;
};

// Writes a file, in place or atomically. If an atomic writer is destroyed before `finish`, it
// leaves nothing behind.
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
  bool syncs_ = false;
};

}  // namespace posix_dirent
