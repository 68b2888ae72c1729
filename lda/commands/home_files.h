/*
 * The files in a recipient's home with which other programs deliver. One that cannot be seen counts
 * as absent, so nothing fails.
 */
#pragma once

#include "lda/delivery/delivery.h"

#define HOME_FILES_REMEDY \
    "write its rules as Sieve, or keep procmail running as the page on moving shows"

/* A sentence for each. */
struct strings home_files_found(const struct delivery *delivery);
