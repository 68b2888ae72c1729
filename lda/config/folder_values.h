/*
 * The kinds of value that the keys for folders and the quota have.
 * Each fails as value.h says. The types of their slots are in maildir/rules.h.
 */
#pragma once

#include "lda/config/value.h"
#include "lda/maildir/rules.h"

value_parser value_folder;            /* const char *: the name of one folder */
value_parser value_inner_directory;   /* const char *: one component of a path */
value_parser value_punctuation;       /* char */
value_parser value_prefix;            /* const char *: a name and a separator */
value_parser value_folders;           /* struct strings: "yes", "no", or names between commas */
value_parser value_public_spaces;     /* struct public_spaces */
value_parser value_allowance;         /* struct allowance: "10%" or "10M" */
value_parser value_folder_allowances; /* struct folder_allowances: "Trash = 100M, ..." */
value_parser value_percentages;       /* struct percentages: "80%, 95%", or "no" for 0 */

/* A prefix, which is added to a "struct public_spaces". */
value_parser value_shared_space;

/* A "struct acl_rules": yes, no, or the path of the global file. */
value_parser value_acl;
