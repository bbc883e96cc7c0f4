"""Wolfram's elementary rule 184: a car moves whenever the cell ahead is empty."""

from ca_core import Rule, hookimpl


@hookimpl
def ca_rules() -> list[Rule]:
    return [
        Rule(
            "rule184",
            requires=["nasch"],
            fixed={"vmax": 1, "p": 0.0},
            summary="Rule 184: a car moves whenever the cell ahead is empty",
            citation="Fuks, arXiv:comp-gas/9902001",
        )
    ]
