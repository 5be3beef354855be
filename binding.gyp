{
  "variables": {
    # Set with `node-gyp rebuild -- -Dportable=1`, or GYP_DEFINES="portable=1".
    "portable%": 0,  # take the plain POSIX path on Linux too
    "werror%": 0,    # warnings are errors
  },
  "targets": [
    {
      "target_name": "posix_dirent",
      "sources": [
        "native/binding/addon.cc",
        "native/binding/arguments.cc",
        "native/binding/directories.cc",
        "native/binding/files.cc",
        "native/binding/results.cc",
        "native/binding/system.cc",
        "native/binding/text.cc",
        "native/binding/traversals.cc",
        "native/binding/window.cc",
        "native/posix/calls.cc",
        "native/posix/dir_stream.cc",
        "native/posix/fd_path.cc",
        "native/posix/inspect.cc",
        "native/posix/listing.cc",
        "native/posix/open_dir.cc",
        "native/posix/pattern.cc",
        "native/posix/realpath.cc",
        "native/posix/resolver.cc",
        "native/posix/sort.cc",
        "native/posix/trail.cc",
        "native/posix/traversal/descent.cc",
        "native/posix/traversal/open_dirs.cc",
        "native/posix/traversal/traversal.cc",
        "native/posix/traversal/usage.cc",
        "native/posix/traversal/visitor.cc",
        "native/posix/traversal/walker.cc",
      ],
      "include_dirs": ["native", "<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": [
        "NAPI_VERSION=8",
        "NAPI_CPP_EXCEPTIONS",
        "NODE_ADDON_API_DISABLE_DEPRECATED",
        "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS",
      ],
      "cflags": ["-Wall", "-Wextra", "-fvisibility=hidden", "-fno-plt"],
      "cflags!": ["-fno-exceptions"],
      "cflags_cc!": ["-fno-exceptions"],
      "xcode_settings": {
        "CLANG_CXX_LIBRARY": "libc++",
        "GCC_ENABLE_CPP_EXCEPTIONS": "YES",
        "GCC_SYMBOLS_PRIVATE_EXTERN": "YES",
        "MACOSX_DEPLOYMENT_TARGET": "11.0",
      },
      "conditions": [
        ["OS=='linux' and portable==0",
          {"sources": ["native/posix/platform_linux.cc"]},
          {"sources": ["native/posix/platform_posix.cc"]}],
        ["werror==1", {"cflags": ["-Werror"]}],
      ],
    },
  ],
}
