import pytest

import envysim
from envysim import InputError
from envysim.config.models import build_model, check_scenario, replication_market

MARKET = {"generator": {"kind": "retail", "consumers": 15, "items": 3, "resources": 1}}


def scenario(**sections):
    return envysim.load_scenario({"market": MARKET, **sections})


def test_editing_the_policies_does_not_change_what_the_others_meet():
    kept = {"algorithm": "ud-bss", "belief": "noisy"}
    shared = {
        "simulation": {"rounds": 3, "replications": 2, "ties": "random"},
        "dynamics": {"drift": 0.1, "arrivals": 0.2, "attendance": 0.8},
    }

    def rows(**policies):
        rounds = envysim.run(scenario(policies=policies, **shared)).rounds
        return rounds[rounds.policy == "kept"].to_csv(index=False)

    assert rows(kept=kept) == rows(first={"algorithm": "ud-bf", "belief": "survey"}, kept=kept)


def test_a_generator_without_a_seed_draws_a_market_for_each_replication():
    first, again, second = (replication_market(scenario(), n).to_frame() for n in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(second)


def test_a_policy_posts_the_list_in_its_file(tmp_path):
    (tmp_path / "v.csv").write_text("id,loaf,tart\na,8,9\nb,6,9\n")
    (tmp_path / "list.csv").write_text("item;price;quantity\nloaf;5,50;3\n")
    (tmp_path / "s.toml").write_text(
        '[market]\nvaluations = "v.csv"\n[policies.today]\nprices = "list.csv"\n'
    )
    model = build_model(envysim.load_scenario(tmp_path / "s.toml"), "today")
    model.step()
    assert [model.measures[name] for name in ("revenue", "sold", "waste")] == [11, 2, 1]


def test_a_users_algorithms_and_beliefs_go_by_name():
    own = scenario(policies={"p": {"algorithm": "one-each", "belief": "as-is"}})
    algorithms, beliefs = {"one-each": lambda m, rng: [1, 1, 1]}, {"as-is": lambda m, rng: m}
    model = build_model(own, "p", algorithms=algorithms, beliefs=beliefs)
    assert set(model.run().rounds.sold) == {3}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"policies": {"p": {"algorithm": "os.system"}}}, r"policies\.p: unknown algorithm"),
        ({"policies": {"p": {"belief": "nosy"}}}, r"policies\.p: .*Did you mean 'noisy'"),
        ({"policies": {"p": {"margin": 2}}}, r"policies\.p: margin is 2"),
        ({"policies": {"p": {"envy_penalty": 1, "hedge": False}}}, "Set hedge = true"),
        ({"dynamics": {"drift": -1}}, "dynamics: drift is -1"),
        ({"dynamics": {"shocks": {"s": {"start": 1, "limits": {"r2": 1}}}}}, "unknown limit 'r2'"),
        ({"simulation": {"ties": "randm"}}, "Did you mean 'random'"),
    ],
)
def test_a_fault_is_found_without_a_run_and_named_by_its_key(sections, message):
    with pytest.raises(InputError, match=message):
        check_scenario(scenario(**sections))
