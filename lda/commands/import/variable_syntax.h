/*
 * Reads one of Dovecot's variables: 2.3's %1Ln and %L{ldap:uid:default}, and 2.4's
 * %{user | username | substr(0, 1)}. Both come out as a name and the 2.4 filters that mean the
 * same.
 */
#pragma once

#include "mime/base/text.h"

struct variable_filter {
    const char *name;
    const char *argument; /* the first, without quotes; or "" */
    const char *second;   /* or "" */
};

struct dovecot_variable {
    const char *name; /* "user", "home", "ldap:uid", ... */
    struct {
        struct variable_filter *items;
        size_t count;
    } filters;
};

/* *at is just after the '%', and ends up after the variable. False if it is cut short. */
bool variable_read(struct arena *arena, const char **at, struct dovecot_variable *variable);
