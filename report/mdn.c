#include "report/mdn.h"

#include "report/container.h"

static const char *disposition_name(struct arena *arena, enum disposition disposition)
{
    return strings_split(arena, DISPOSITION_KEYWORDS, ", ").items[disposition];
}

const char *mdn_wording_name(struct arena *arena, const struct mdn *mdn)
{
    if (mdn->rejection != NULL)
        return "mdn-rejected";
    if (mdn->error != NULL)
        return "mdn-error";
    return arena_format(arena, "mdn-%s", disposition_name(arena, mdn->disposition));
}

bool mdn_build(const struct facts *facts, const struct mdn *mdn, struct bytes *report,
               struct outcome *why)
{
    struct container container = container_new(facts, (struct bytes){0});
    const char *reason = mdn->error != NULL ? mdn->error : mdn->rejection;
    struct outcome outcome;
    struct wording wording;

    outcome_set(&outcome, "2.0.0", "%s", reason != NULL ? reason : "");
    if (!wording_for_sender(&mdn->templates, mdn_wording_name(facts->arena, mdn), facts, &outcome,
                            &wording, why))
        return false;

    /* Section 3.1, in the recommended order. */
    const char *id = original_message_id(facts);
    bool is_direct =
        reason == NULL && mdn->disposition == DISPOSITION_PROCESSED && mdn_confirms_arrival(facts);
    enum disposition disposition = is_direct ? DISPOSITION_DISPATCHED : mdn->disposition;

    container_field(&container, "Reporting-UA",
                    arena_format(facts->arena, "%s; Doorstep", facts->hostname));
    container_address(&container, "Original-Recipient", facts->original);
    /* Section 3.2.4: an alias does not give away the personal address behind it. */
    container_address(&container, "Final-Recipient", address_with_type(facts->public_address));
    if (id != NULL)
        container_identifier(&container, "Original-Message-ID", id);
    container_field(&container, "Disposition",
                    arena_format(facts->arena, "automatic-action/MDN-sent-automatically; %s%s",
                                 disposition_name(facts->arena, disposition),
                                 mdn->error != NULL ? "/error" : ""));
    if (mdn->error != NULL)
        container_field(&container, "Error", mdn->error);
    if (is_direct)
        container_field(&container, MDN_DIRECT_OPTION, "");

    GMimeMessage *message =
        compose_answer(facts, NULL, facts->public_address, facts->person, wording.subject);
    *report = container_finish(&container, message, "disposition-notification", &wording);
    return true;
}
