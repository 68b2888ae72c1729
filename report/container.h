/*
 * Builds a multipart/report (RFC 6522). It takes the global form of RFC 6533, which few readers
 * know, only if an address in it is outside ASCII. Nothing here can fail.
 */
#pragma once

#include "report/compose.h"
#include "report/wording.h"

struct container {
    const struct facts *facts;
    struct text fields;    /* the machine-readable part */
    struct bytes returned; /* the third part */
    bool returns_body;
    bool global;
};

/* Returns "whole" if that is not empty and can travel unencoded, else the header fields. */
struct container container_new(const struct facts *facts, struct bytes whole);

/* Adds a field to the machine-readable part. No value can become more than that one field. */
void container_field(struct container *container, const char *name, const char *value);
/* For a value that a program matches byte for byte. Outside ASCII, it makes the report global. */
void container_identifier(struct container *container, const char *name, const char *value);
void container_address(struct container *container, const char *name, struct typed_address typed);

/* "kind" is "delivery-status" or "disposition-notification". Gives up the message's reference. */
struct bytes container_finish(struct container *container, GMimeMessage *message, const char *kind,
                              const struct wording *wording);
