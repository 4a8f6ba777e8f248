cmake_minimum_required(VERSION 3.18)
project(dacsp LANGUAGES CXX)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "dacsp needs GCC or Clang: its bounds rely on their -frounding-math.")
endif()

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS contractors/kernel/*.cpp)
nanobind_add_module(_kernel NOMINSIZE ${sources})
target_compile_features(_kernel PRIVATE cxx_std_17)
target_include_directories(_kernel PRIVATE contractors/kernel)
# These come after the user's CXXFLAGS, so they also undo a -ffast-math given there.
target_compile_options(_kernel PRIVATE -fno-fast-math -frounding-math -ffp-contract=off -fno-math-errno -fno-lto -Wall)
# Packing the two bounds of a scalar interval into one register goes through memory, which doubles the cost of a sum.
file(GLOB scalar_sources contractors/kernel/arithmetic/*.cpp)
set_source_files_properties(${scalar_sources} PROPERTIES COMPILE_OPTIONS -fno-tree-slp-vectorize)

install(TARGETS _kernel LIBRARY DESTINATION contractors)
