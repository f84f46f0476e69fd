//! The JSON Schema of a report, derived from its types.

use schemars::generate::SchemaSettings;

use crate::verify::audit::Report;

impl Report {
    /// The JSON Schema that every report satisfies.
    pub fn schema() -> String {
        let generator = SchemaSettings::draft2020_12().for_serialize().into_generator();
        format!("{:#}\n", generator.into_root_schema_for::<Report>().as_value())
    }
}
