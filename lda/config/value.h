/*
 * The kinds of value that configuration keys and directory attributes have.
 * A parser's complaint says what is wrong with the value; the caller says where it stands.
 */
#pragma once

#include "mime/base/outcome.h"
#include "mime/base/text.h"

struct value {
    struct arena *arena;
    const char *text;
    const char *keywords; /* for value_keyword: the choices, in the order of their enum */
    const char *folder;   /* what a relative path starts from; NULL allows none */
    const char *hostname; /* for file: URIs */
};

typedef bool value_parser(const struct value *value, void *slot, struct outcome *why);

/* The slot is a "const char *". */
value_parser value_text;
value_parser value_path;
value_parser value_hostname;
value_parser value_address;

/* The slot is a "struct strings", which is added to. */
value_parser value_list;
value_parser value_one_of_many;

value_parser value_flag;     /* bool */
value_parser value_keyword;  /* an enum */
value_parser value_keywords; /* unsigned: a bit for each keyword of a list */
value_parser value_number;   /* uint64_t */
value_parser value_size;     /* uint64_t bytes; 0 is unlimited */
value_parser value_duration; /* int64_t milliseconds */
value_parser value_port;     /* uint64_t */

struct host_port {
    const char *host;
    unsigned port; /* 0 for the usual one */
};

/* HOST, HOST:PORT or [ADDRESS]:PORT. */
value_parser value_host_port;

/* The same, or the absolute path of a Unix socket, which is then the host. */
value_parser value_server;

struct equation {
    const char *left;
    const char *right; /* "" if there is no '=' */
};

struct equations {
    struct equation *items;
    size_t count;
};

/* Splits a list such as "a=b, c = d, e". */
struct equations equations_split(struct arena *arena, const char *text);
