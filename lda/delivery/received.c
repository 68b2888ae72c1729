#include "lda/delivery/received.h"

#include <string.h>

#include "mime/authentication_results.h"
#include "mime/field_lexer.h"

struct hop {
    const char *client; /* all of the from clause; NULL for mail that a program on the host gave */
    const char *host;
    const char *protocol;
};

/* By position, since a client chooses its own name, and much of what follows the protocol. */
static struct hop read_hop(struct arena *arena, const struct field *field)
{
    struct lexer lexer = {arena, field_text(arena, field)};
    const char *word = lexer_word(&lexer, ";");
    struct hop hop = {0};

    if (equal_nocase(word, "from")) {
        const char *start = lexer.at;

        lexer_word(&lexer, ";");
        lexer_at_end(&lexer);
        hop.client = arena_copy(arena, start, (size_t)(lexer.at - start));
        word = lexer_word(&lexer, ";");
    }
    if (!equal_nocase(word, "by"))
        return hop;
    hop.host = lexer_word(&lexer, ";");
    if (equal_nocase(lexer_word(&lexer, ";"), "with"))
        hop.protocol = lexer_word(&lexer, ";");
    return hop;
}

static bool is_ours(const struct config *config, const char *host)
{
    return host != NULL && (config_is_local_host(config, host) ||
                            strings_have_nocase(&config->site.trusted_authserv_ids, host));
}

/* A stored message has Doorstep's own LMTP field on top of the MTA's, and may come again. */
static bool is_own_lmtp(const struct config *config, const struct field *field, struct hop hop)
{
    static const char ours[] = " (Doorstep) with LMTP ";

    return is_ours(config, hop.host) && equal_nocase(hop.protocol, "LMTP") &&
           memmem(field->raw.data, field->raw.length, ours, strlen(ours)) != NULL;
}

/* The MTA has looked up the name in front of the address: "helo (name [address])". */
static bool comes_from_trusted_host(struct arena *arena, const struct config *config,
                                    struct hop hop)
{
    const char *comment = hop.client != NULL ? strchr(hop.client, '(') : NULL;

    EACH (name, &config->site.trusted_authserv_ids)
        if (comment != NULL &&
            bytes_have_prefix_nocase(bytes_of(comment), arena_format(arena, "(%s [", *name)))
            return true;
    return false;
}

/* Exim says "with local". OpenSMTPD says "(host [local])", and "with ESMTPA" without any login. */
static bool comes_from_sendmail(struct hop hop)
{
    if (hop.client == NULL || hop.protocol == NULL)
        return false;
    if (bytes_have_prefix(bytes_of(hop.protocol), "local"))
        return true;
    return strstr(hop.client, " [local])") != NULL;
}

/* Doorstep greets outbound.smtp with the host's name. */
static bool comes_from_this_host(const struct config *config, struct hop hop)
{
    const char *comment = hop.client != NULL ? strchr(hop.client, '(') : NULL;
    const char *address = comment != NULL ? strchr(comment, '[') : NULL;

    if (hop.client == NULL || comes_from_sendmail(hop))
        return true;
    if (address == NULL || strcasestr(hop.client, config->site.hostname) == NULL)
        return false;
    return bytes_have_prefix(bytes_of(address), "[127.") ||
           bytes_have_prefix(bytes_of(address), "[::1]") ||
           bytes_have_prefix_nocase(bytes_of(address), "[IPv6:::1]");
}

static bool has_trusted_result(struct arena *arena, const struct config *config,
                               const struct field *field)
{
    struct auth_results results = auth_results_parse(arena, field_text(arena, field));

    if (!results.well_formed || results.version != 1 ||
        !strings_have_nocase(&config->site.trusted_authserv_ids, results.authserv_id))
        return false;
    EACH (result, &results)
        if (equal_nocase(result->method, "auth") && equal_nocase(result->result, "pass"))
            return true;
    return false;
}

bool received_after_login(struct arena *arena, const struct config *config,
                          const struct header *header)
{
    const char *protocols[] = {"ESMTPA", "ESMTPSA", "UTF8SMTPA", "UTF8SMTPSA"};
    bool is_vouched_for = true;

    EACH (field, header) {
        if (bytes_equal_nocase(field->name, "Authentication-Results") &&
            has_trusted_result(arena, config, field))
            return true;
        if (!is_vouched_for || !bytes_equal_nocase(field->name, "Received"))
            continue;

        struct hop hop = read_hop(arena, field);
        if (is_own_lmtp(config, field, hop))
            continue;
        if (is_ours(config, hop.host) && hop.protocol != NULL && !comes_from_sendmail(hop) &&
            strings_have_nocase(&(struct strings){protocols, COUNT(protocols)}, hop.protocol))
            return true;
        is_vouched_for = is_ours(config, hop.host) && comes_from_trusted_host(arena, config, hop);
    }
    return false;
}

bool received_within_site(struct arena *arena, const struct config *config,
                          const struct header *header, const struct field *since)
{
    EACH (field, header) {
        if (field == since)
            break;
        if (!bytes_equal_nocase(field->name, "Received"))
            continue;

        struct hop hop = read_hop(arena, field);
        if (is_own_lmtp(config, field, hop))
            continue;
        if (!is_ours(config, hop.host))
            return false;
        if (!comes_from_this_host(config, hop) && !comes_from_trusted_host(arena, config, hop))
            return false;
    }
    return true;
}
