/*
 * What the checks of Postfix, Exim and OpenSMTPD share: asking an MTA for its settings, and judging
 * the command with which it calls Doorstep. A program that does not answer is a warning.
 */
#pragma once

#include "lda/commands/check/findings.h"
#include "lda/commands/mta.h"

/* Runs a program with these arguments, and gives the lines that it prints. */
bool mta_ask(struct check *check, const char *program, const char *arguments,
             struct strings *lines);

bool mta_command_is_doorstep(const char *command);

void mta_warn_of_no_line(struct check *check, const char *mta);

struct mta_command {
    const char *name; /* such as "Postfix's mailbox_command" */
    const char *text;
    bool offers_dsn;
    const char *no_dsn;     /* how to stop the MTA from offering DSN */
    const char *exceptions; /* a setting that may stop the offer for some clients, or NULL */
};

/*
 * That the agent takes the command's arguments, and who reports: Doorstep cannot see NOTIFY when it
 * runs as a command, so an MTA that offers DSN has to.
 */
void mta_check_command(struct check *check, struct mta_command command);

/* Postfix's part of check_mta(). */
void check_postfix(struct check *check, const char *postconf);
