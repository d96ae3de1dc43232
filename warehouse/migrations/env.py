"""Run by Alembic, inside the transaction that warehouse/migrate.py has opened."""

from alembic import context

context.configure(**context.config.attributes, transactional_ddl=True)
context.run_migrations()
