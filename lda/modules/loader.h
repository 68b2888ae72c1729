/*
 * Starting a process is most of a delivery's cost, and linking a large library multiplies it.
 * So each such library sits in a private module, ../lib/doorstep/NAME.so from the executable,
 * that is loaded when a message first needs it. A module exports one table of functions.
 * One that is missing, or is from another build, is a deferral.
 */
#pragma once

#include "mime/base/outcome.h"

/* A member that points at a function, with that function's own prototype and contract. */
#define LIKE(function) __typeof__(function) *

/* INTERFACE is the Makefile's hash of all headers. */
#define BUILD_NAME VERSION "+" INTERFACE

/* Starts the definition of a module's table, in NAME_module.c. */
#define MODULE(type)                                                                 \
    __attribute__((visibility("default"))) const char module_version[] = BUILD_NAME; \
    __attribute__((visibility("default"))) const type module_table

/* Modules stay loaded. *table is left alone if it is already set. */
bool loader_load(const char *name, const void **table, struct outcome *why);

/* Defines module_NAME(), which gives the "struct NAME_module". */
/* NOLINTBEGIN(bugprone-macro-parentheses): the argument is part of a name. */
#define LOADER(name)                                                             \
    bool module_##name(const struct name##_module **module, struct outcome *why) \
    {                                                                            \
        static const void *table;                                                \
        bool loaded = loader_load(#name, &table, why);                           \
        *module = table;                                                         \
        return loaded;                                                           \
    }
/* NOLINTEND(bugprone-macro-parentheses) */
