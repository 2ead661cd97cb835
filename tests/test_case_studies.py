from scipy import stats

from case_studies import cluster, core_tree, field_records, fog, rejuvenation, request_queue, two_machines
from tests.oracles import close


def test_two_machines(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(two_machines, "REPAIRS", {name: two_machines.REPAIRS[name] for name in ("WEI2", "LOG2")})
    two_machines.main(["--phases", "10", "--picture", str(tmp_path / "curves.png")])
    assert "0.022876" in capsys.readouterr().out
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")


def test_field_records(capsys):
    field_records.main(runs=2000)
    # Twelve failures in 344,440 hours of service.
    assert "28,703" in capsys.readouterr().out


def test_the_core_tree(capsys):
    core_tree.main()
    assert "MTTF is 43/12" in capsys.readouterr().out


def test_fog(capsys):
    fog.main()
    assert "MTTF of 1550.47 h and an MTTR of 5.7595 h" in capsys.readouterr().out
    survival = fog.LIFE.sf(1000)
    assert fog.scenarios()["4 out of 6"].reliability(1000) == close(stats.binom.sf(3, 6, survival), 1e-12)


def test_rejuvenation(capsys):
    rejuvenation.main()
    costs = {row.split("|")[1].strip(): float(row.split("|")[4]) for row in capsys.readouterr().out.splitlines()[4:9]}
    assert min(costs, key=costs.get) == "least cost"


def test_the_cluster(capsys):
    cluster.main(sizes=(2,))
    assert "0.9999615336" in capsys.readouterr().out


def test_the_request_queue(capsys):
    request_queue.main(phases=20)
    assert "| 3.184" in capsys.readouterr().out
