"""Table 3 of Okamura and Dohi (2016), from a file with Tohma's 111 counts of faults."""

import argparse
import sys

import relmodel as rm
from case_studies.tables import print_table

# The paper's log-likelihood and MSE.
PUBLISHED = {
    ("goel-okumoto", None): (-359.88, 990.20),
    ("inflection-s", None): (-317.93, 295.33),
    ("hyper-erlang", 20): (-302.10, 275.22),
    ("cf1", 31): (-246.43, 44.10),
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="a table of the faults found in each test")
    try:
        history = rm.read_faults(parser.parse_args(arguments).file)
    except rm.DataError as error:
        sys.exit(str(error))
    rows = []
    for (model, phases), published in PUBLISHED.items():
        fit = rm.fit_growth(history, model, phases=phases)
        figures = (f"{value:.2f}" for value in (fit.loglik, fit.mse, *published, fit.aic))
        rows.append([model, phases or "", *figures, "{:.0f} to {:.0f}".format(*fit.interval("total_faults"))])
    header = ["model", "phases", "log-likelihood", "MSE", "paper's", "paper's MSE", "AIC", "total faults (90%)"]
    print_table(history.reading, header, rows)


if __name__ == "__main__":
    main()
