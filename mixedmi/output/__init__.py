"""What leaves the product: figures, tables, exports, the report and saved projects."""

PROJECT_SUFFIX = ".mixedmi"
