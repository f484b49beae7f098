"""Units that are sums of others: the groups that agencies publish beside their countries."""

import re

from cprsim.data.cells import fold

KEYWORD = "aggregates"  # for --exclude

_WORLD_BANK = """AFE AFW ARB CEB CSS EAP EAR EAS ECA ECS EMU EUU FCS HIC HPC IBD IBT IDA IDB IDX INX
LAC LCN LDC LIC LMC LMY LTE MEA MIC MNA NAC OED OSS PRE PSS PST SAS SSA SSF SST TEA TEC TLA TMN
TSA TSS UMC WLD"""
_CODES = re.compile(
    rf"{'|'.join(_WORLD_BANK.split())}|(EU|EA)\d*(_\d+)?|EFTA|EEA\d*|G-?(7|8|20|77)|OWID_WRL|OPEC|ASEAN(-?5)?|CIS"
)
_WHOLE = (
    r"all countries|global|africa|asia|europe|eurasia|oceania|americas?|not classified|brics|"
    r"(the )?caribbean|melanesia|polynesia|asia[ -]pacific|australia and new zealand|"
    r"(northern|southern|eastern|western|middle|central|north|east|west) africa|"
    r"statistical differences?|(the )?rest of .*"
)
_START = (
    r"total|of which|(non-)?annex [ib]+|(non-)?opec|northern (america|europe)|"
    r"other .*(africa|america|asia|caribbean|cis|europe|middle east|oceania|oecd|pacific)|"
    r"south-?east(ern)? asia|south-eastern asia|emerging|commonwealth of independent|"
    r"world|arab world|euro ?(area|zone)|european union|(non-)?oecd|ibrd|ida|fragile and|"
    r"heavily indebted|least developed|sub-saharan|middle east|latin america|western offshoots|"
    r"east asia|africa (eastern|western)|(africa|asia|europe) (&|and|\()|international (transport|"
    r"aviation|shipping)|(north|south|central) america|(east|west|south|central)(ern)?"
    r"( and south-east)? (asia|europe)"
)
_ANYWHERE = (
    r"(high|middle|low)[ -]income|small states|demographic dividend|bunkers?|total|economies|"
    r"countries|developing states|\(gcp\)|\(ei\)|\(excl"
)
_NAMES = re.compile(rf"({_WHOLE})$|({_START})\b|.*(?<!\w)({_ANYWHERE})(?!\w)")


def whole_of(name: str) -> str:
    """The country of a folded name such as 'china, mainland', and else the name itself."""
    return re.sub(r"^mainland |,? \(?mainland\)?$", "", name)


def is_aggregate(name: str) -> bool:
    return bool(_CODES.fullmatch(name) or _NAMES.match(fold(name)))
