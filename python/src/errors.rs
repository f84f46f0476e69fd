//! The library's errors as the exceptions of `netatoms.errors`.

use netatoms::{Error, Problem};
use pyo3::prelude::*;

pub fn exception(py: Python<'_>, error: &Error) -> PyErr {
    let make = || {
        let (classes, message) = (py.import("netatoms.errors")?, error.to_string());
        match error {
            Error::Input { problems, total, .. } => {
                let problem = |problem: &Problem| {
                    let Problem { file, line, column, cell, cause, remedy, .. } = problem;
                    let column = column.as_ref().map(|column| column.0);
                    classes
                        .call_method1("Problem", (&**file, line, column, cell, &**cause, &**remedy))
                };
                let problems = problems.iter().map(problem).collect::<PyResult<Vec<_>>>()?;
                classes.call_method1("InputError", (message, problems, total))
            }
            Error::Io { path, source, .. } => classes
                .call_method1("FileError", (message, path.as_os_str(), source.raw_os_error())),
            Error::Limit(_) => classes.call_method1("LimitError", (message,)),
            _ => classes.call_method1("RequestError", (message,)),
        }
    };
    make().map_or_else(|failure| failure, PyErr::from_value)
}
