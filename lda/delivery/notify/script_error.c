/*
 * Tells the user about their Sieve script, in doorstep-sieve.log in the mailbox: its error, what a
 * pipe's program refused, and its debug_log lines. An error in a script of their own also brings a
 * notice. A failure is only logged.
 */
#include "lda/delivery/notify/answer.h"

#include "lda/delivery/recipient_mailbox.h"
#include "lda/delivery/user_notice.h"
#include "lda/maildir/tmp.h"

static struct text compose(const struct delivery *delivery)
{
    const struct plan *plan = &delivery->plan;
    struct text text = text_new(delivery->arena);

    EACH (line, &plan->script.events)
        text_format(&text, "%s: %s\n",
                    equal_nocase(line->command, SIEVE_MISPLACED) ? SIEVE_MISPLACED : "debug",
                    line->arguments.items[0]);
    if (plan->script_error != NULL)
        text_format(&text, "%s\nNothing of that script took effect, and the message was kept.\n",
                    plan->script_error);
    for (size_t i = 0; delivery->steps != NULL && i < plan->count; i++)
        if (delivery->steps[i].complaint != NULL)
            text_format(&text, "pipe: %s\n", delivery->steps[i].complaint);
    return text;
}

void script_error_record(struct delivery *delivery)
{
    struct text text = compose(delivery);
    struct tree mailbox;
    struct outcome why;

    if (text.length == 0 || delivery->recipient.mailbox == NULL || delivery->is_dry_run)
        return;
    if (!owners_open(&mailbox, delivery->arena, delivery->recipient.mailbox,
                     recipient_mailbox_owners(delivery), TREE_CREATE, &why) ||
        !tmp_replace_file(&mailbox, "doorstep-sieve.log", text_bytes(&text), 0, &why))
        log_warning(&delivery->log, "%s", why.text);
    tree_close(&mailbox);
    if (delivery->plan.own_script_error != NULL && outcome_is_success(&delivery->outcome))
        user_notice_script_error(delivery, delivery->plan.own_script_error);
}
