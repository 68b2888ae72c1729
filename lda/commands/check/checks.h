/* The checks. None of them changes anything or sends mail. */
#pragma once

#include "lda/commands/check/findings.h"

/* The program's own parts, and what the configuration names on this host. */
void check_files(struct check *check, const char *config_path);

/* The site's wording, in each of its languages. */
void check_templates(struct check *check);

/* Each LDAP server, or the LDIF file. */
void check_directory(struct check *check);

/* The sockets of doorstep serve, and the news server. */
void check_services(struct check *check);

/*
 * That the MTA's settings agree with Doorstep's, and that outbound.smtp answers. The MTA is the one
 * that outbound.sendmail belongs to. One whose settings cannot be found is passed over.
 */
void check_mta(struct check *check);

/* Every recipient in the directory. */
void check_entries(struct check *check);
