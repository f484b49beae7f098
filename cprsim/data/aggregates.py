"""Units that are sums of others: the groups of the World Bank, Eurostat, the OECD and OWID."""

import re

from cprsim.data.cells import fold

KEYWORD = "aggregates"  # for --exclude

_WORLD_BANK = """AFE AFW ARB CEB CSS EAP EAR EAS ECA ECS EMU EUU FCS HIC HPC IBD IBT IDA IDB IDX INX
LAC LCN LDC LIC LMC LMY LTE MEA MIC MNA NAC OED OSS PRE PSS PST SAS SSA SSF SST TEA TEC TLA TMN
TSA TSS UMC WLD"""
_CODES = re.compile(
    rf"{'|'.join(_WORLD_BANK.split())}|(EU|EA)\d*(_\d+)?|EFTA|EEA\d*|G-?(7|20)|OWID_WRL"
)
_WHOLE = r"total|all countries|global|africa|asia|europe|oceania|americas?|not classified|brics"
_START = (
    r"world|arab world|euro ?(area|zone)|european union|(non-)?oecd|ibrd|ida|fragile and|"
    r"heavily indebted|least developed|sub-saharan|middle east|latin america|western offshoots|"
    r"east asia|africa (eastern|western)|(africa|asia|europe) (&|and|\()|international (transport|"
    r"aviation|shipping)|(north|south|central) america|(east|west|south|central)(ern)?"
    r"( and south-east)? (asia|europe)"
)
_NAMES = re.compile(
    rf"({_WHOLE})$|({_START})\b|.*\b((high|middle|low)[ -]income|small states|demographic dividend)"
)


def is_aggregate(name: str) -> bool:
    return bool(_CODES.fullmatch(name) or _NAMES.match(fold(name)))
