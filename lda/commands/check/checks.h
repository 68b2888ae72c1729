/* The checks. None of them changes anything or sends mail. */
#pragma once

#include "lda/commands/check/findings.h"

/* The program's own parts, and what the configuration names on this host. */
void check_files(struct check *check, const char *config_path);

/* Each LDAP server, or the LDIF file. */
void check_directory(struct check *check);

/* The sockets of doorstep serve, and the news server. */
void check_services(struct check *check);

/* Every recipient in the directory. */
void check_entries(struct check *check);
