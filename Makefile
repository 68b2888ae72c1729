# INSTALL and docs/development.md describe the targets.

VERSION := 0.3.0

PREFIX ?= /usr
SYSCONFDIR ?= /etc
BUILD ?= build
CFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config
PYTHON ?= /usr/bin/python3

# A module is lda/modules/NAME_module.c, with whatever that needs from the archive and these
# libraries. The executable gets none of them, so code that calls one on the ordinary path does not
# link.
MODULES := commands dns idn ldap mime pcre tls unicode
PACKAGES_idn := libidn2
PACKAGES_ldap := ldap lber
PACKAGES_mime := gmime-3.0 libidn2 libmagic libytnef libcmark
PACKAGES_pcre := libpcre2-8
PACKAGES_tls := openssl
PACKAGES_unicode := glib-2.0
PACKAGES_commands := nettle jansson libmicrohttpd $(PACKAGES_ldap) $(PACKAGES_mime)
PACKAGES := inih $(sort $(foreach module,$(MODULES),$(PACKAGES_$(module))))

WARNINGS := -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes \
	-Wmissing-prototypes -Wwrite-strings -Wcast-qual -Wvla -Wundef -Wno-missing-field-initializers
HARDENING := -fPIC -fvisibility=hidden -fstack-protector-strong -fstack-clash-protection
FORTIFY ?= -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2
INCLUDES = $(eval INCLUDES := $$(patsubst -I%,-isystem %,$$(shell $$(PKG_CONFIG) --cflags $$(PACKAGES))))$(INCLUDES)
LANGUAGE = -std=c17 -I. -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DVERSION='"$(VERSION)"' \
	-DMODULES='"$(MODULES)"' $(INCLUDES)
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(if $(CI),-Werror) $(HARDENING) $(FORTIFY) $(CPPFLAGS) $(CFLAGS)
LINK = $(CC) $(CFLAGS) -Wl,-z,relro,-z,now,-z,noexecstack,--as-needed $(LDFLAGS)
libraries = $(shell $(PKG_CONFIG) --libs $(1))

# Each shared library adds to every delivery, so these two are linked in where they have an archive.
archive = $(or $(wildcard $(shell $(CC) -print-file-name=lib$(1).a)),$(call libraries,$(1)))
INIH ?= $(call archive,inih)
NETTLE ?= $(call archive,nettle)

SOURCES := $(sort $(shell find lda mime report -name '*.c'))
ENTRY_POINTS := lda/agent/main.c $(MODULES:%=lda/modules/%_module.c)
ARCHIVE := $(BUILD)/obj/doorstep.a
PROGRAM := $(BUILD)/bin/doorstep
MODULE_FILES := $(MODULES:%=$(BUILD)/lib/doorstep/%.so)
PROFILES := $(patsubst config/%,$(BUILD)/lib/doorstep/%,$(wildcard config/profiles/*.conf))
WORDINGS := $(patsubst config/%,%,$(wildcard config/languages/*/*.txt))
MANUAL_PAGES := $(addprefix $(BUILD)/man/,doorstep.1 doorstep.conf.5 doorstep-ldap.5)
UNIT_SOURCES := $(wildcard tests/unit/*.c)
UNIT_TESTS := $(UNIT_SOURCES:%.c=$(BUILD)/%)
FUZZ_SOURCES := $(wildcard tests/fuzz/*.c)

.PHONY: all units sanitized fuzzers testbed demo test fuzz faults load bench lint format install \
	uninstall deb dist clean FORCE
.SECONDARY:
.DELETE_ON_ERROR:

all: $(PROGRAM) $(MODULE_FILES) $(PROFILES) $(WORDINGS:%=$(BUILD)/lib/doorstep/%) $(MANUAL_PAGES) \
	$(BUILD)/lib/doorstep/krb5.conf

# A stamp changes only when its text does, so that new flags rebuild what they affect.
stamp = mkdir -p $(@D) && echo '$(subst ','\'',$(1))' >$@.new && \
	if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

$(BUILD)/obj/flags: FORCE
	@$(PKG_CONFIG) --exists $(PACKAGES) || \
		{ echo "Libraries are missing. On Debian, 'config/packages.sh build' installs them."; exit 1; }
	@$(call stamp,$(COMPILE) $(LINK) $(INIH) $(NETTLE))

$(BUILD)/obj/sysconfdir: FORCE
	@$(call stamp,$(SYSCONFDIR))

$(BUILD)/obj/lda/config/default_path.o: $(BUILD)/obj/sysconfdir
$(BUILD)/obj/lda/config/default_path.o: private DEFINES := -DSYSCONFDIR='"$(SYSCONFDIR)"'

# Every struct that passes between the program and a module is in a header, so a module loads only if
# it was built from the same ones. Only what holds the loader or a module's table is compiled with the hash.
INTERFACE := $(shell cat $(sort $(shell find lda mime report -name '*.h')) | sha256sum | cut -c 1-16)
INTERFACE_OBJECTS := $(patsubst %,$(BUILD)/obj/lda/modules/%.o,loader $(MODULES:=_module)) \
	$(FUZZ_SOURCES:%.c=$(BUILD)/obj/%.o)

$(BUILD)/obj/interface: FORCE
	@$(call stamp,$(or $(INTERFACE),$(error sha256sum is missing)))

$(INTERFACE_OBJECTS): $(BUILD)/obj/interface
$(INTERFACE_OBJECTS): private DEFINES := -DINTERFACE='"$(INTERFACE)"'

$(BUILD)/obj/%.o: %.c $(BUILD)/obj/flags
	@mkdir -p $(@D)
	$(COMPILE) $(DEFINES) -MMD -MP -c -o $@ $<

$(ARCHIVE): $(patsubst %.c,$(BUILD)/obj/%.o,$(filter-out $(ENTRY_POINTS),$(SOURCES)))
	rm -f $@
	$(AR) qcs $@ $^

$(PROGRAM): $(BUILD)/obj/lda/agent/main.o $(ARCHIVE)
	@mkdir -p $(@D)
	$(LINK) -pie -o $@ $^ $(INIH) $(NETTLE) $(LDLIBS)

$(BUILD)/lib/doorstep/%.so: $(BUILD)/obj/lda/modules/%_module.o $(ARCHIVE)
	@mkdir -p $(@D)
	$(LINK) -shared -o $@ $^ $(INIH) $(if $(PACKAGES_$*),$(call libraries,$(PACKAGES_$*))) -lresolv $(LDLIBS)

$(BUILD)/lib/doorstep/profiles/%: config/profiles/%
	install -D -m 644 $< $@

$(BUILD)/lib/doorstep/languages/%: config/languages/%
	install -D -m 644 $< $@

$(BUILD)/lib/doorstep/krb5.conf: config/krb5.conf
	install -D -m 644 $< $@

$(BUILD)/man/doorstep.1: docs/delivery.md docs/commands.md docs/service.md docs/troubleshooting.md
$(BUILD)/man/doorstep.1: SUMMARY := deliver mail to a recipient in LDAP
$(BUILD)/man/doorstep.conf.5: docs/configuration.md
$(BUILD)/man/doorstep.conf.5: SUMMARY := the configuration of Doorstep
$(BUILD)/man/doorstep-ldap.5: docs/directory.md docs/groups.md docs/senders.md docs/routing.md docs/profiles.md
$(BUILD)/man/doorstep-ldap.5: SUMMARY := the LDAP attributes that Doorstep reads

$(MANUAL_PAGES): docs/man.awk Makefile
	@mkdir -p $(@D)
	awk -f docs/man.awk -v name=$(basename $(@F)) -v section=$(subst .,,$(suffix $@)) -v summary='$(SUMMARY)' \
		-v version=$(VERSION) $(filter %.md,$^) >$@

$(BUILD)/tests/unit/%: $(BUILD)/obj/tests/unit/%.o $(ARCHIVE)
	@mkdir -p $(@D)
	$(LINK) -o $@ $^ $(call libraries,cmocka $(PACKAGES)) $(LDLIBS)

$(BUILD)/tests/fuzz/%: $(BUILD)/obj/tests/fuzz/%.o $(ARCHIVE)
	@mkdir -p $(@D)
	$(LINK) -fsanitize=fuzzer -o $@ $^ $(call libraries,$(PACKAGES)) $(LDLIBS)

$(BUILD)/tests/faults/%.so: tests/faults/%.c $(BUILD)/obj/flags
	@mkdir -p $(@D)
	$(COMPILE) $(LDFLAGS) -shared -o $@ $<

-include $(patsubst %.c,$(BUILD)/obj/%.d,$(SOURCES) $(UNIT_SOURCES) $(FUZZ_SOURCES))

JOBS = -j$(shell nproc)

demo:
	@config/packages.sh build
	@echo "Building..." && $(MAKE) -s $(JOBS) all
	@config/demo/run.sh $(BUILD)

units: all $(UNIT_TESTS)

SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all

sanitized:
	@$(MAKE) -s units BUILD=$(BUILD)/sanitized FORTIFY= CFLAGS='$(SANITIZE)'

fuzzers:
	@$(MAKE) -s $(FUZZ_SOURCES:%.c=$(BUILD)/fuzz/%) BUILD=$(BUILD)/fuzz FORTIFY= CC=clang \
		CFLAGS='$(SANITIZE) -fsanitize=fuzzer-no-link'

testbed:
	@config/packages.sh build deb test
	@tests/unpack-servers.sh $(BUILD)/servers
	@echo "Building..." && $(MAKE) -s $(JOBS) units sanitized fuzzers $(BUILD)/tests/faults/short.so

RUN_PYTHON = DOORSTEP_BUILD=$(abspath $(BUILD)) PYTHONPATH=tests $(PYTHON) -B -m

test: testbed
	$(RUN_PYTHON) pytest tests -n 3 $(TESTS)

# The long forms of three kinds of test.
FUZZ_SECONDS ?= 600

fuzz: testbed
	$(RUN_PYTHON) fuzz.run $(FUZZ_SECONDS) $(CASES)

faults: testbed
	$(RUN_PYTHON) pytest tests/faults/test_sweep.py -n $(shell nproc) -rP --thorough $(TESTS)

load: testbed
	$(RUN_PYTHON) pytest tests/faults/test_load.py tests/faults/test_power_cut.py -rP --thorough

$(BUILD)/tests/bench/%: tests/bench/%.c $(BUILD)/obj/flags
	@mkdir -p $(@D)
	$(COMPILE) $(LDFLAGS) -o $@ $<

$(BUILD)/tests/bench/asking_floor: tests/bench/floor.c

bench:
	@config/packages.sh build test
	@tests/unpack-servers.sh $(BUILD)/servers
	@echo "Building..." && $(MAKE) -s $(JOBS) all $(patsubst %.c,$(BUILD)/%,$(wildcard tests/bench/*.c))
	cd tests && DOORSTEP_BUILD=$(abspath $(BUILD)) unshare --mount $(PYTHON) -B -m bench.bench $(CASES)

C_FILES = $(shell find lda mime report tests -name '*.[ch]')

lint:
	@config/packages.sh build test lint
	clang-format --dry-run --Werror $(C_FILES)
	shellcheck .ci/run config/debian/p* $(shell find config tests -name '*.sh')
	shellcheck --shell=bash config/completion.bash
	$(PYTHON) -m flake8 tests
	printf '%s\n' $(filter %.c,$(C_FILES)) | xargs -P $(shell nproc) -I {} \
		clang-tidy --quiet {} -- $(LANGUAGE) -DSYSCONFDIR='"/etc"' -DINTERFACE='""' $(WARNINGS) \
		-fno-caret-diagnostics

format:
	clang-format -i $(C_FILES)

CONFIG := $(DESTDIR)$(SYSCONFDIR)/doorstep/doorstep.conf
SHARE := $(DESTDIR)$(PREFIX)/share/doorstep
SHARED_FILES := $(shell cd config && find doorstep.conf *.service directory.ldif examples exim \
	opensmtpd postfix schema -type f)

COMPLETION := $(DESTDIR)$(PREFIX)/share/bash-completion/completions/doorstep
MANUAL := $(DESTDIR)$(PREFIX)/share/man

# An MTA bounces mail if it finds the program missing or half written, so that is renamed into place.
install: all
	install -D -m 755 -t $(DESTDIR)$(PREFIX)/lib/doorstep $(MODULE_FILES)
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/lib/doorstep/profiles $(PROFILES)
	for file in $(WORDINGS); do install -D -m 644 config/$$file $(DESTDIR)$(PREFIX)/lib/doorstep/$$file || exit; done
	install -m 644 -t $(DESTDIR)$(PREFIX)/lib/doorstep config/krb5.conf
	install -D -m 755 $(PROGRAM) $(DESTDIR)$(PREFIX)/bin/doorstep.new
	mv -f $(DESTDIR)$(PREFIX)/bin/doorstep.new $(DESTDIR)$(PREFIX)/bin/doorstep
	find $(DESTDIR)$(PREFIX)/lib/doorstep -name '*.so' $(MODULES:%=! -name %.so) -delete
	for file in $(SHARED_FILES); do install -D -m 644 config/$$file $(SHARE)/$$file || exit; done
	install -D -m 644 -t $(MANUAL)/man1 $(filter %.1,$(MANUAL_PAGES))
	install -D -m 644 -t $(MANUAL)/man5 $(filter %.5,$(MANUAL_PAGES))
	install -D -m 644 config/completion.bash $(COMPLETION)
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/share/doc/doorstep README.md INSTALL
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/share/doc/doorstep/docs docs/*.md
	test -e $(CONFIG) || test -L $(CONFIG) || install -D -m 644 config/doorstep.conf $(CONFIG)

# The configuration is the administrator's, and stays.
uninstall:
	rm -f $(DESTDIR)$(PREFIX)/bin/doorstep $(COMPLETION) $(addprefix $(MANUAL)/man?/,$(notdir $(MANUAL_PAGES)))
	rm -rf $(DESTDIR)$(PREFIX)/lib/doorstep $(SHARE) $(DESTDIR)$(PREFIX)/share/doc/doorstep

deb:
	@config/packages.sh build deb
	rm -rf $(BUILD)/deb
	$(MAKE) -s $(JOBS) install DESTDIR=$(abspath $(BUILD))/deb PREFIX=/usr SYSCONFDIR=/etc
	config/debian/build.sh $(BUILD)/deb $(VERSION) $(BUILD)

dist:
	@mkdir -p $(BUILD)
	tar -czf $(BUILD)/doorstep-$(VERSION).tar.gz --transform 's,^,doorstep-$(VERSION)/,' --owner=0 --group=0 \
		--sort=name --exclude=__pycache__ .ci .clang-format .clang-tidy .flake8 .gitignore INSTALL Makefile \
		README.md config docs lda mime report tests

clean:
	rm -rf $(BUILD)
