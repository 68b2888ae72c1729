/*
 * The words that the log has for why a report was sent or not, spelled out for explain.
 * A word that is not known stands for itself.
 */
#pragma once

/* A clause that says what the word means, or else the word. */
const char *reason_in_words(const char *reason);
