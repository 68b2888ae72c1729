/*
 * The checker's work on one node: finds its word and its tags in the language, and checks its
 * arguments by them. The first error ends it.
 */
#pragma once

#include "lda/sieve/extension.h"

/* If it fails for something unknown in a script that uses "ihave", it sets node->unknown. */
bool arguments_check(struct checker *checker, struct node *node, bool is_test);
