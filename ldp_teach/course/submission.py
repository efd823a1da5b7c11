"""The data of the invented model submission that chapter 17 asks its readers to review."""

_FILE = """\
Insurers portfolio: default history (invented for teaching)

Year;Obligors;Loans;Defaults
2007;148;431;0
2008;155;462;3
2009;151;440;2
2010;146;428;0
2011;150;447;1
2012;157;470;0
2013;163;492;0
2014;168;511;0
2015;172;520;0
2016;179;548;0
2017;183;561;0
2018;188;570;0
2019;194;589;0
2020;197;604;1
2021;192;583;0
2022;199;610;0
2023;204;622;0
2024;208;637;0
Total;3.154;9.525;7

Obligors and loans are counted on 1 January. Defaults are counted by obligor.
"""


def submission_file() -> bytes:
    """Return the spreadsheet that comes with the submission of chapter 17. It is invented.

    >>> from ldp_teach import read_history
    >>> read_history(submission_file()).total_defaults
    7
    """
    return _FILE.encode()
