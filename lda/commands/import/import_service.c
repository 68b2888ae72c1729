/* The keys of [serve] for a site that delivers by LMTP, and what is left to do by hand. */
#include "lda/commands/import/import.h"

#define ENDPOINT "127.0.0.1:2424"

static void add_mta_lines(struct import *import)
{
    struct draft *draft = &import->draft;
    struct strings settings = import->mta.settings;

    if (import->mta.kind == MTA_EXIM) {
        draft_step(draft, "Then give Exim's router the transport in this file:",
                   "/usr/share/doorstep/exim/lmtp-transport.conf");
        return;
    }
    if (import->mta.kind == MTA_OPENSMTPD) {
        draft_step(draft, "Then put this in place of Dovecot's socket in OpenSMTPD's action:",
                   "lmtp \"" ENDPOINT "\"");
        return;
    }

    struct text lines = text_new(import->arena);
    if (settings.count == 0)
        strings_add(import->arena, &settings, "virtual_transport");
    EACH (setting, &settings)
        text_format(&lines, "postconf -e '%s = lmtp:inet:" ENDPOINT "'\n", *setting);
    text_add(&lines, "postconf -e 'lmtp_line_length_limit = 0'\npostfix reload");
    draft_step(draft,
               "Then point Postfix at it, here and in any transport table that names Dovecot:",
               lines.data);
}

void import_service(struct import *import)
{
    struct draft *draft = &import->draft;
    const char *links = section_value(import->doveconf.lmtp, "maildir_copy_with_hardlinks", "yes");

    if (import->way == WAY_LDA)
        return;
    if (dovecot_is_yes(links))
        draft_set(draft, "mailbox.hard_links", "yes",
                  "As in Dovecot's LMTP, the copies of one message are links to one file.");
    draft_set(draft, "serve.lmtp", ENDPOINT, "Where \"doorstep serve\" takes the MTA's mail.");
    if (import->account != NULL) {
        draft_step(draft,
                   arena_format(import->arena,
                                "For LMTP, give the unit the account of mailbox.user (%s) as User= "
                                "and the mail's folder as ReadWritePaths=, and start it:",
                                import->account),
                   "systemctl edit doorstep\nsystemctl enable --now doorstep");
    } else {
        draft_set(draft, "serve.user", "mail", "Who speaks LMTP, so that root does not.");
        draft_step(draft, "For LMTP, start the service as root, so that it can become each owner:",
                   "systemctl enable --now doorstep-root");
    }
    add_mta_lines(import);
}
