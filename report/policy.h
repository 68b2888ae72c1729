/* Who may be sent an MDN, as the recipient chose. */
#pragma once

enum mdn_policy { MDN_NEVER, MDN_INTERNAL, MDN_AUTHENTICATED, MDN_ALWAYS };
