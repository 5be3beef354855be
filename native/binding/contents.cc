// Only the JavaScript thread ever touches JavaScript's memory. So an asynchronous call moves a
// large file in pieces, with one off-thread operation for each piece. Between two operations, the
// open file is stored in a handle that JavaScript holds. Each operation moves the file out of that
// handle and returns a new handle, so the file has only one owner at a time.
#include "posix/files/contents.h"

#include <cstring>

#include "binding/exports.h"
#include "binding/operation.h"
#include "posix/files/copy.h"

namespace posix_dirent::binding {
namespace {

// The largest file that fs.readFile accepts.
constexpr uint64_t kLargestFile = INT32_MAX;

// Moves the object out of the handle that is the next argument, and leaves the handle empty.
template <class T>
std::optional<T> take_from_handle(Arguments& arguments) {
  return std::exchange(unwrap<std::optional<T>>(arguments.value()), std::nullopt);
}

// Discards a file that is partly read or written. The closure owns the file, which is closed when
// the closure is destroyed. For an asynchronous call, that happens off-thread.
template <class File>
auto abandon(Arguments& arguments) {
  return [file = take_from_handle<File>(arguments)] { return Status(Ok{}); };
}

auto read_first_piece(Arguments& arguments) {
  Target target = arguments.target();
  const int flags = arguments.int32();
  return [target = std::move(target), flags, stop = arguments.stop_flag()]() -> Result<Reading> {
    Result<OpenFile> file = OpenFile::open(target, flags, 0666, stop);
    FileReader reader(std::move(*file));
    Result<Piece> piece = file ? reader.read_first(kPiece) : file.error();
    if (!piece) return piece.error();
    return Reading{std::move(reader), std::move(*piece), true};
  };
}

auto read_next_piece(Arguments& arguments) {
  return [reader = take_from_handle<FileReader>(arguments)]() mutable -> Result<Reading> {
    Result<Piece> piece = reader ? reader->read_next(kPiece) : Error{EBADF};
    if (!piece) return piece.error();
    return Reading{std::move(*reader), std::move(*piece)};
  };
}

// Copies a piece's bytes into a Uint8Array, and frees the piece.
Napi::Value move_piece(Arguments& arguments) {
  const std::optional<Piece> piece = take_from_handle<Piece>(arguments);
  const Arguments::Memory into = arguments.memory();
  if (piece) piece->bytes().copy(into.data, into.size);
  return arguments.env().Undefined();
}

// Gets a Buffer from JavaScript's `allocate`. If there is not enough memory, that function throws,
// whereas allocating through Node-API would end the process.
Napi::Value make_buffer(const Napi::Function& allocate, size_t size) {
  return allocate.Call({Napi::Number::New(allocate.Env(), static_cast<double>(size))});
}

// The memory of a Buffer that must have exactly `size` bytes. The pointer is valid only until
// JavaScript next runs.
char* memory_of(Napi::Value buffer, size_t size) {
  const Arguments::Memory memory = Arguments::to_memory(buffer);
  if (memory.size != size) throw Napi::TypeError::New(buffer.Env(), "Expected another size");
  return memory.data;
}

// The synchronous readFileAt. It runs on the JavaScript thread, so it can read a large file
// straight into its Buffer. If the file is larger than kLargestFile, it returns the size instead.
Napi::Value read_whole(Arguments& arguments) {
  const Napi::Env env = arguments.env();
  const Target target = arguments.target();
  const int flags = arguments.int32();
  const Napi::Function allocate = arguments.function();
  FileReader reader(value_of(OpenFile::open(target, flags, 0666, {})));
  const Piece first = value_of(reader.read_first(FileReader::kLeastPiece));
  if (reader.has_ended()) return to_js(env, first);
  if (reader.size() > kLargestFile)
    return Napi::Number::New(env, static_cast<double>(reader.size()));

  const size_t expected = std::max<size_t>(reader.size(), first.length);
  const Napi::Value buffer = make_buffer(allocate, expected);
  char* memory = memory_of(buffer, expected);
  size_t filled = first.bytes().copy(memory, expected);
  filled += value_of(reader.read(memory + filled, expected - filled));
  // The file may be longer than fstat said, because it has grown or because it reports no size.
  std::string surplus;
  while (!reader.has_ended()) {
    surplus += value_of(reader.read_next(FileReader::kLeastPiece)).bytes();
    const size_t total = filled + surplus.size();
    if (total > kLargestFile) return Napi::Number::New(env, static_cast<double>(total));
  }
  if (filled == expected && surplus.empty()) return buffer;
  const Napi::Value joined = make_buffer(allocate, filled + surplus.size());
  memory = memory_of(joined, filled + surplus.size());
  std::memmove(memory, memory_of(buffer, expected), filled);
  surplus.copy(memory + filled, surplus.size());
  return joined;
}

// Reads two arguments: the bytes to write, and whether they are the last. Returns a closure that
// writes them to a FileWriter. For an asynchronous call, the closure has its own copy of the bytes.
auto write_piece(Arguments& arguments) {
  const Arguments::Memory memory = arguments.memory();
  const std::string_view given(memory.data, memory.size);
  std::optional<std::string> copy;
  if (arguments.is_async()) copy = given;
  return [given, copy = std::move(copy),
          is_last = arguments.boolean()](FileWriter writer) -> Result<Writing> {
    Status done = writer.write(copy ? *copy : given);
    if (done && is_last) done = writer.finish();
    if (done && !is_last) return Writing{std::move(writer), {}, {}};
    return Writing{{}, done.error(), writer.kept_name()};
  };
}

auto write_first_piece(Arguments& arguments) {
  Target target = arguments.target();
  WriteOptions options;
  options.flags = arguments.int32();
  if (const Napi::Value mode = arguments.value(); !mode.IsUndefined()) {
    options.mode = mode.As<Napi::Number>().Uint32Value();
  }
  options.atomic = arguments.boolean();
  options.syncs = arguments.boolean();
  StopFlag stop = arguments.stop_flag();
  // An atomic write uses the base in several steps. And after an abort, the caller may close the
  // base while the work is still running.
  if (options.atomic || stop) target = arguments.hold_if_async(std::move(target));
  return [target = std::move(target), options, stop = std::move(stop),
          write = write_piece(arguments)] {
    Result<FileWriter> writer = FileWriter::start(target, options, stop);
    return writer ? write(std::move(*writer)) : writer.error();
  };
}

auto write_next_piece(Arguments& arguments) {
  std::optional<FileWriter> writer = take_from_handle<FileWriter>(arguments);
  return [writer = std::move(writer), write = write_piece(arguments)]() mutable {
    return writer ? write(std::move(*writer)) : Error{EBADF};
  };
}

auto copy_file_at(Arguments& arguments) {
  Target from = arguments.hold_if_async(arguments.target());
  Target to = arguments.hold_if_async(arguments.target());
  const bool no_replace = arguments.boolean();
  return [from = std::move(from), to = std::move(to), no_replace, stop = arguments.stop_flag()] {
    return copy_file(from, to, no_replace, stop);
  };
}

}  // namespace

void export_contents(Napi::Object exports) {
  export_function<read_whole>(exports, "readWhole");
  export_operation<read_first_piece>(exports, "readFirst");
  export_operation<read_next_piece>(exports, "readNext");
  export_function<move_piece>(exports, "movePiece");
  export_operation<abandon<FileReader>>(exports, "abandonRead");
  export_operation<write_first_piece>(exports, "writeFirst");
  export_operation<write_next_piece>(exports, "writeNext");
  export_operation<abandon<FileWriter>>(exports, "abandonWrite");
  export_operation<copy_file_at>(exports, "copyFile");
}

}  // namespace posix_dirent::binding
