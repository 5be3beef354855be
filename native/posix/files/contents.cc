#include "posix/files/contents.h"

namespace posix_dirent {

// The first read goes into a buffer on the stack. Most files end within it, and so need no fstat
// and only an allocation of their exact size.
Result<Piece> FileReader::read_first(size_t most) {
  std::array<char, kLeastPiece> buffer;
  const Result<size_t> length = read(buffer.data(), buffer.size());
  if (!length) return length.error();
  const std::string_view head(buffer.data(), *length);
  if (has_ended()) return read_after(head, head.size());

  const Result<Stat> stat = file_.stat();
  if (!stat) return stat.error();
  size_ = S_ISREG(stat->st_mode) ? std::max<off_t>(stat->st_size, 0) : 0;
  // If the whole file fits, allocate one byte more than its size. The read that finds the end then
  // happens now, and no further piece is needed.
  return read_after(head, size_ >= head.size() && size_ < most ? size_ + 1 : most);
}

Result<Piece> FileReader::read_after(std::string_view head, size_t room) {
  Piece piece;
  piece.memory.reset(new char[room]);
  piece.length = head.copy(piece.memory.get(), room);
  const Result<size_t> more = read(piece.memory.get() + piece.length, room - piece.length);
  if (!more) return more.error();
  piece.length += *more;
  return piece;
}

Result<size_t> FileReader::read(char* into, size_t room) {
  if (has_ended()) return 0;
  const Result<size_t> size = file_.read(into, room);
  if (!size || *size == room) return size;
  const Status closed = file_.close();
  return closed ? size : closed.error();
}

Result<FileWriter> FileWriter::start(const Target& target, const WriteOptions& options,
                                     const StopFlag& stop) {
  FileWriter writer;
  writer.syncs_ = options.syncs;
  // A path that ends in ".", ".." or a slash cannot name a regular file. It skips the draft, and
  // the ordinary open below fails with the right error.
  if (options.atomic && ends_in_removable_name(target.path) && target.path.back() != '/') {
    writer.draft_ = std::make_unique<Draft>(options, stop);
    if (const Status begun = writer.draft_->begin(target); !begun) return begun.error();
    return writer;
  }
  const int flags = options.atomic ? options.flags & ~O_EXCL : options.flags;
  Result<OpenFile> file = OpenFile::open(target, flags, options.mode.value_or(0666), stop);
  if (!file) return file.error();
  writer.file_ = std::move(*file);
  return writer;
}

Status FileWriter::finish() {
  if (draft_) return draft_->commit();
  const Status synced = syncs_ ? file_.sync() : Ok{};
  return synced ? file_.close() : synced;
}

}  // namespace posix_dirent
