import pytest

import envysim
from envysim import Machine, Machines, Market

ITEMS = ["loaf", "tart"]
VALUES, COUNTS = [[6, 0], [0, 10]], [100, 100]


def limits_of(**terms):
    plan = envysim.price(Market.from_array(VALUES, items=ITEMS, counts=COUNTS, **terms))
    return {use.name: use for use in plan.limits}


def test_a_resource_is_worth_what_its_best_use_earns():
    oven = {"limit": 80, "use": {"loaf": 2, "tart": 4}}
    uses = limits_of(resources={"oven": oven, "flour": {"limit": 500, "use": {"loaf": 1}}})
    assert (uses["oven"].used, uses["oven"].binding) == (80, True)
    assert uses["oven"].worth == pytest.approx(6 / 2, rel=0.1)
    assert (uses["flour"].used, uses["flour"].binding, uses["flour"].worth) == (40, False, 0)


def test_a_cap_is_worth_the_margin_over_what_it_displaces():
    uses = limits_of(caps={"tart": 10}, groups={"shelf": {"limit": 50, "items": ITEMS}})
    assert uses["shelf"].worth == pytest.approx(6, rel=0.1)
    assert uses["tart"].worth == pytest.approx(10 - 6, rel=0.15)


def test_a_full_machine_binds_only_if_no_other_can_take_over():
    machines = [Machine("small", 30, ITEMS), Machine("large", 500, ["loaf"])]
    uses = limits_of(constraints=[Machines("floor", machines)])
    assert (uses["small"].used, uses["small"].binding) == (30, True)
    assert uses["small"].worth == pytest.approx(10, rel=0.1)
    assert (uses["large"].used, uses["large"].binding, uses["large"].worth) == (100, False, 0)


def test_a_limit_that_exactly_meets_demand_is_worth_nothing():
    uses = limits_of(groups={"shelf": {"limit": 200, "items": ITEMS}})
    assert (uses["shelf"].used, uses["shelf"].binding, uses["shelf"].worth) == (200, False, 0)


@pytest.mark.parametrize(
    "terms",
    [
        {"caps": {"tart": 0}},
        {"resources": {"tart": {"limit": 0.5, "use": {"tart": 1}}}},
        {"constraints": [Machines("floor", [Machine("tart", 0, ["tart"])])]},
    ],
)
def test_a_limit_that_just_shuts_an_item_out_is_not_called_worthless(terms):
    use = limits_of(**terms)["tart"]
    assert (use.binding, use.worth) == (True, None)


def test_machines_of_the_same_name_do_not_take_each_others_worth():
    stages = [Machines(item, [Machine("press", 10, [item])]) for item in ITEMS]
    assert limits_of(constraints=stages)["press"].worth is None
