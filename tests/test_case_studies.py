from case_studies import field_records, two_machines


def test_two_machines(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(two_machines, "REPAIRS", {name: two_machines.REPAIRS[name] for name in ("WEI2", "LOG2")})
    two_machines.main(["--phases", "10", "--picture", str(tmp_path / "curves.png")])
    assert "0.022876" in capsys.readouterr().out
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")


def test_field_records(capsys):
    field_records.main(runs=2000)
    # Twelve failures in 344,440 hours of service.
    assert "28,703" in capsys.readouterr().out
