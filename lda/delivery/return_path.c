#include "lda/delivery/return_path.h"

#include "lda/config/domains.h"
#include "lda/config/text_file.h"
#include "lda/limits.h"
#include "lda/outbound/srs.h"

static bool load_srs(struct delivery *delivery, struct srs *srs, struct outcome *why)
{
    const char *path = delivery->config->outbound.srs_secret_file;
    struct bytes line;
    char *text;

    *srs = (struct srs){.domain = delivery->config->outbound.srs_domain, .now = time(NULL)};
    if (!text_file_read(delivery->arena, path, LIMIT_TEXT_FILE, &text, why))
        return FAIL_AT(why, "outbound.srs_secret_file");
    for (struct bytes rest = bytes_of(text); bytes_cut(&rest, '\n', &line);) {
        struct bytes trimmed = bytes_trim(line);

        if (trimmed.length == 0)
            continue;
        /* postsrsd signs with the whole line. Version 0.3 signed without the blanks around it. */
        strings_add(delivery->arena, &srs->secrets, bytes_string(delivery->arena, line));
        if (trimmed.length < line.length)
            strings_add(delivery->arena, &srs->secrets, bytes_string(delivery->arena, trimmed));
    }
    return srs->secrets.count > 0 ||
           FAIL_SETTING(why, "outbound.srs_secret_file: %s is empty", path);
}

static bool looks_like_srs(const struct delivery *delivery, const char *address)
{
    return bytes_have_prefix_nocase(bytes_of(address_split(delivery->arena, address).local), "SRS");
}

bool return_path_for_forward(struct delivery *delivery, const char **sender, struct outcome *why)
{
    const struct config *config = delivery->config;
    struct srs srs;

    /* No bounce could reach a sender that is not an address. */
    *sender = address_is_valid(delivery->envelope.sender) ? delivery->envelope.sender : "";
    if (**sender == '\0' || config->outbound.forward_sender == FORWARD_ORIGINAL)
        return true;
    if (config->outbound.forward_sender == FORWARD_RECIPIENT) {
        *sender =
            address_is_valid(delivery->envelope.recipient) ? delivery->envelope.recipient : "";
        return true;
    }
    if (equal_nocase(address_domain(*sender), config->outbound.srs_domain) ||
        domain_ownership(config, address_domain(*sender)) == DOMAIN_OURS)
        return true;
    if (!load_srs(delivery, &srs, why))
        return false;
    *sender = srs_forward(delivery->arena, &srs, *sender);
    return true;
}

bool return_path_reverse(struct delivery *delivery, const char **target, struct outcome *why)
{
    const char *address = delivery->envelope.address;
    struct srs srs;

    *target = NULL;
    if (delivery->config->outbound.srs_secret_file == NULL)
        return true;
    if (address == NULL || !looks_like_srs(delivery, address))
        return true;
    if (!load_srs(delivery, &srs, why))
        return false;
    *target = srs_reverse(delivery->arena, &srs, address);
    return true;
}

bool return_path_leads_to_sender(const struct delivery *delivery, const char *path)
{
    if (equal_nocase(path, delivery->envelope.sender))
        return true;
    return delivery->config->outbound.forward_sender == FORWARD_SRS &&
           looks_like_srs(delivery, path);
}
