/* The worked examples of RFC 2162, by section. */
#include "lda/gateway/gateway.h"
#include "mime/address.h"
#include "tests/unit/unit.h"

#define IT "C=it; ADMD=garr; DD.Dnet=OMNI; DD.Mail-11="
#define OSI ".IT.DM.X4TDEC"

static struct gateway gateway_at(const char *nodes)
{
    return (struct gateway){"gw2.it",
                            strings_split(&arena, "OMNI HEPnet SPAN", " "),
                            strings_split(&arena, nodes, " "),
                            "C=it; ADMD=garr",
                            "C=fr, C=gb, C=it; ADMD=garr",
                            "In"};
}

static const char *by(struct gateway gateway, const char *address, enum address_kind to)
{
    const char *mapped = "";

    if (!gateway_map(&arena, &gateway, address, to, &mapped, &why))
        fail_msg("%s", why.text);
    return mapped;
}

static const char *map(const char *address, enum address_kind to)
{
    return by(gateway_at("X4TDEC " OSI), address, to);
}

TEST(rfc2162_2_6_and_3_internet_addresses_in_mail11)
{
    struct gateway gateway = gateway_at("GW");

    gateway.protocol = "smtp";
    gateway.domain = "elettra.ts.it";
    assert_string_equal(by(gateway, "ALLOCCHIO", KIND_RFC822), "ALLOCCHIO@elettra.ts.it");
    assert_string_equal(by(gateway, "smtp%\"netman@MailFLOW.dante.net\"", KIND_RFC822),
                        "netman@MailFLOW.dante.net");
    assert_string_equal(by(gateway, "\"John Poe\"@Mixergw.local.ca.us", KIND_MAIL11),
                        "GW::smtp%\"(q)John Poe(q)@Mixergw.local.ca.us\"");
    assert_string_equal(by(gateway, "smtp%\"(q)John Poe(q)@Mixergw.local.ca.us\"", KIND_RFC822),
                        "\"John Poe\"@Mixergw.local.ca.us");
}

TEST(rfc2162_4_3_each_example_is_an_address)
{
    static const char *const examples[] = {
        "USER47",
        "MYNODE::BETTY",
        "BOSTON::CLUS02::GOOFY1::MARY34",
        "IN%\"M.P.Tracy@Dicdum.cc.edu\"",
        "UCLA13::MVAX93::MRGATE::\"MBOX1::MBX34::MYC3::BOB\"",
        "MIAMI2::George.Rosenthal",
        "CCUBVX::VS3100::Jnet%\"IAB3425@IBAX23L\"",
        "MRGATE::\"C=xx::A=bbb::P=ppp::S=Joe\"",
        "MAINVX::IN%\"path1!path2!user%dom\"",
        "GWX400::gw%\"C=xx;ADMD=aaa;PRMD=ppp;S=Lee;\"",
        "GX409A::x400%\"/C=xx/A=aaa/P=ppp/S=Lee\"",
        "smtp%\"postmast@nodeb.bitnet\"",
        "MICKEY::PRFGAT::profs%\"NANCY@IBMB\"",
        "edu%\"HU427BD%CSUNIB@abc.acme.edu\"",
        ".IT.MYDOM1.MYNODE::BETTY",
        "OMNI:.US.GOV.LB.GOOFY1::MARY34",
        "NET1:.SALES.ADM.MVAX93::MRGATE::\"MBOX1::MBX34::MYC3::BOB\"",
        ".FR.LYON.MIAMI2::George.Rosenthal",
        ".AU.ABXY2W.VS3100::Jnet%\"IAB3425@IBAX23L\"",
        "INT:.GB.3LABV56.MAINV::IN%\"path1!path2!user%dom\"",
        "OMNI:.DE.TEST.V1.GWY32::GX409A::x400%\"/C=xx/A=aaa/P=ppp/S=Lee\""};

    EACH_ROW (example, examples) {
        assert_string_equal(map(*example, KIND_MAIL11), *example);
        assert_non_null(strstr(map(*example, KIND_X400), "; DD.Mail-11="));
    }
}

static const struct {
    const char *nodes;
    const char *address;
    enum address_kind to;
    const char *expected;
} examples[] = {
    /* 5.1 */
    {"X4TDEC", "HEPnet:.IT.A::B", KIND_X400, IT ".IT.A::B;"},
    {OSI, "HEPnet:.IT.A::B", KIND_RFC822, "\"OMNI:.IT.A::B\"@gw2.it"},
    {OSI, "/DD.Mail-11=A/OU=a/OU=b", KIND_X400, "C=it; ADMD=garr; DD.Mail-11=A; OU=a; OU=b;"},
    /* 5.2.1. The fifth has a single colon in the RFC, and two in its result. */
    {OSI, "USER47", KIND_X400, IT OSI "::USER47;"},
    {OSI, "MYNODE::BETTY", KIND_X400, IT "MYNODE::BETTY;"},
    {OSI, "BOSTON::GOOFY1::MARY34", KIND_X400, IT "BOSTON::GOOFY1::MARY34;"},
    {OSI, ".DE.UNI-BN.PHYS.NODE18::MARY34", KIND_X400, IT ".DE.UNI-BN.PHYS.NODE18::MARY34;"},
    {OSI, "UCLA13::MVAX93::MRGATE::\"MBOX1::MBX34::MYC3::BOB\"", KIND_X400,
     IT "UCLA13::MVAX93::MRGATE::(q)MBOX1::MBX34::MYC3::BOB(q);"},
    {OSI, "ENET:.US.CENTRAL.MIAMI2::George.Rosenthal", KIND_X400,
     "C=it; ADMD=garr; DD.Dnet=ENET; DD.Mail-11=.US.CENTRAL.MIAMI2::George.Rosenthal;"},
    {"X4TDEC", "MRGATE::\"C=xx::A=bbb::P=ppp::S=Joe\"", KIND_X400,
     IT "X4TDEC::MRGATE::(q)C=xx::A=bbb::P=ppp::S=Joe(q);"},
    {OSI, "MAINVX::In%\"path1!path2!user%dom\"", KIND_X400,
     IT "MAINVX::In(p)(q)path1(b)path2(b)user(p)dom(q);"},
    /* 5.3 and 5.3.1 */
    {OSI, IT "A::B::C;", KIND_MAIL11, "A::B::C"},
    {OSI, IT ".IT.A::B;", KIND_MAIL11, "OMNI:.IT.A::B"},
    {OSI " X4TDEC", IT "X4TDEC::MRGATE::(q)C=ab::A=dsa::P=qwty::OU=mie::S=Cly(q)", KIND_MAIL11,
     "MRGATE::\"C=ab::A=dsa::P=qwty::OU=mie::S=Cly\""},
    {"X4TDEC", "C=it; ADMD=garr; DD.Dnet=EASYNET; DD.Mail-11=ROM01::CARLO;", KIND_MAIL11,
     "X4TDEC::gw%\"C=it;ADMD=garr;DD.Dnet=EASYNET;DD.Mail-11=ROM01::CARLO;\""},
    /* 5.4.1, whose two forms are equivalent */
    {OSI, "C=gb; ADMD=G400; PRMD=AC.UK; O=ucl; S=Clay;", KIND_MAIL11,
     "OMNI:" OSI "::gw%\"C=gb;ADMD=G400;PRMD=AC.UK;O=ucl;S=Clay;\""},
    {OSI, "X4TDEC::gw%\"/C=gb/A=G400/P=AC.UK/O=ucl/S=Clay\"", KIND_X400,
     "C=gb; ADMD=G400; PRMD=AC.UK; O=ucl; S=Clay;"},
    /* 5.5.1 */
    {OSI, "X4TDEC::gw%\"C=fr;ADMD=atlas;PRMD=ifip;O=poly;S=Moreau;\"", KIND_X400,
     "C=fr; ADMD=atlas; PRMD=ifip; O=poly; S=Moreau;"},
    {OSI, "X4TDEC::gw%\"C=zz;ADMD= ;PRMD=Botwa;O=Miner;S=Chiuaw;\"", KIND_X400,
     IT "X4TDEC::gw(p)(q)C=zz;ADMD= ;PRMD=Botwa;O=Miner;S=Chiuaw;(q);"},
    {OSI, IT "X4TDEC::gw(p)(q)C=zz;ADMD= ;PRMD=Botwa;O=Miner;S=Chiuaw;(q)", KIND_MAIL11,
     "X4TDEC::gw%\"C=zz;ADMD= ;PRMD=Botwa;O=Miner;S=Chiuaw;\""},
    /* 6.3.2, 6.3.3 and 7.3.1 */
    {OSI, "RELAY::MYNODE::BETTY", KIND_RFC822, "\"RELAY::MYNODE::BETTY\"@gw2.it"},
    {OSI, "OMNI:.IT.A::B", KIND_RFC822, "\"OMNI:.IT.A::B\"@gw2.it"},
    {OSI, "myprot%root.owner", KIND_RFC822,
     "\"/DD.Mail-11=myprot%root.owner/DD.dnet=OMNI\"@gw2.it"},
    {OSI, "\"/DD.Mail-11=myprot%root.owner/DD.dnet=OMNI\"@gw2.it", KIND_MAIL11,
     "myprot%root.owner"},
    /* 7.2 */
    {OSI, "NVXA23::SMTPGW::in%\"M.T.Rose@CS.UCLA.edu\"", KIND_RFC822, "M.T.Rose@CS.UCLA.edu"},
    {OSI, "OMNI:.FR.INET.LABOL.SMTPGW::in%\"M.T.Rose@CS.UCLA.edu\"", KIND_RFC822,
     "M.T.Rose@CS.UCLA.edu"},
    /* 7.4.1 */
    {"SMTPGW", "Jim.Clay@cs.UCL.AC.UK", KIND_MAIL11, "SMTPGW::In%\"Jim.Clay@cs.UCL.AC.UK\""},
    {".US.VA.CENTRL", "Jim.Clay@cs.UCL.AC.UK", KIND_MAIL11,
     "OMNI:.US.VA.CENTRL::In%\"Jim.Clay@cs.UCL.AC.UK\""},
    /* 7.4.3 and 7.4.5, without a table */
    {OSI, "X4TDEC::gw%\"/C=gb/A=Gold 400/P=AC.UK/O=UCL/OU=cs/G=Jim/S=Clay\"", KIND_RFC822,
     "\"/C=gb/A=Gold 400/P=AC.UK/O=UCL/OU=cs/G=Jim/S=Clay\"@gw2.it"},
    {"SMTPGW", "C=gb; ADMD=Gold 400; PRMD=AC.UK; O=UCL; OU=cs; G=Jim; S=Clay;", KIND_MAIL11,
     "SMTPGW::gw%\"C=gb;ADMD=Gold 400;PRMD=AC.UK;O=UCL;OU=cs;G=Jim;S=Clay;\""},
    /* 7.4.4 */
    {OSI, "HEP:SMTPGW::In%\"Jim.Clay@cs.UCL.AC.UK\"", KIND_X400,
     "C=it; ADMD=garr; DD.Dnet=HEP; DD.Mail-11=SMTPGW::In(p)(q)Jim.Clay(a)cs.UCL.AC.UK(q);"},
    /* 7.4.6 */
    {OSI, "RELAY::MYNODE::BETTY", KIND_X400, IT "RELAY::MYNODE::BETTY;"},
    {OSI, IT "RELAY::MYNODE::BETTY;", KIND_RFC822,
     "\"/C=it/A=garr/DD.Dnet=OMNI/DD.Mail-11=RELAY::MYNODE::BETTY\"@gw2.it"},
};

TEST(rfc2162_5_to_7_the_worked_examples)
{
    EACH_ROW (example, examples)
        assert_string_equal(by(gateway_at(example->nodes), example->address, example->to),
                            example->expected);
}

TEST(a_malformed_address_is_refused_with_its_place)
{
    static const char *const cases[][2] = {{"A::", "4: expected a user"},
                                           {"::B", "1: expected the name of a node"},
                                           {"A B::C", "2: expected the name"},
                                           {"A::.B.C::D", "4: no route"},
                                           {"A::gw%\"x", "7: this quote"},
                                           {"gw%\"x\"y", "7: the address should end"},
                                           {"C=it; X=1", "7: this is no X.400"},
                                           {"/C=it/S", "8: expected KEY=VALUE"},
                                           {"\"A%:@\"@gw2.it", "4: the address should end"},
                                           {"S=Rossi", "8: the country"},
                                           {"C=italy", "1: a country"},
                                           {"C=it;C=fr", "6: this attribute is repeated"},
                                           {"C=it;S=a_b", "9: a value"},
                                           {"a@b c", "3: expected LOCAL@DOMAIN"},
                                           {"A::B\nC", "5: expected at most"},
                                           {"", "1: expected a user"}};
    struct gateway gateway = gateway_at("GW");
    const char *mapped;

    EACH_ROW (row, cases)
        assert_refused(gateway_map(&arena, &gateway, (*row)[0], KIND_X400, &mapped, &why),
                       (*row)[1]);
}

static const char *random_word(const char *first, const char *others)
{
    struct text word = text_new(&arena);

    text_add_char(&word, first[below(strlen(first))]);
    for (size_t length = below(8); length > 0; length--)
        text_add_char(&word, others[below(strlen(others))]);
    text_add_char(&word, first[below(strlen(first))]);
    return word.data;
}

static const char *random_address(enum address_kind kind)
{
    static const char name[] = "ABZaz09";
    const char *node = random_word(name, "Aa0-_$"), *user = random_word(name, "Aa0.'+,/?()_$");
    const char *hostile = random_word(name, "qpab()@%!_;/=$: \\<#~");

    if (kind == KIND_RFC822)
        return address_join(
            &arena, (struct address){random_word(name, "qpab()@%!_;/=$: \"\\"), "example.org"});
    if (kind == KIND_X400)
        return arena_format(&arena, "C=fr; ADMD=%s; OU=a; OU=b; S=%s;", below(2) ? " " : "atlas",
                            random_word(name, "a '+,-./:=?()"));
    return arena_format(
        &arena, "%s%s::%s", below(2) ? "OMNI:.IT." : "1.2::", node,
        below(2) ? user : arena_format(&arena, "prot%s\"%s\"", below(2) ? "%" : "::", hostile));
}

TEST(an_address_comes_back_from_each_other_kind)
{
    for (int round = 0; round < 6000; round++) {
        enum address_kind kind = (enum address_kind)below(3),
                          other = (enum address_kind)((kind + 1 + below(2)) % 3);
        const char *address = random_address(kind);

        assert_string_equal(map(map(address, other), kind), address);
    }
}

RUN(CASE(rfc2162_2_6_and_3_internet_addresses_in_mail11),
    CASE(rfc2162_4_3_each_example_is_an_address), CASE(rfc2162_5_to_7_the_worked_examples),
    CASE(a_malformed_address_is_refused_with_its_place),
    CASE(an_address_comes_back_from_each_other_kind))
